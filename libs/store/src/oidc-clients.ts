import { createHash } from 'node:crypto';
import type { Keyring } from './keyring.js';
import type { Table } from './table/table.js';

/** What an issuing authority's OpenID provider gave this deployment when it registered (RFC 7591 §3.2.1). */
export interface OidcClient {
  readonly clientId: string;
  readonly clientSecret?: string;
  /** In seconds since 1970. Absent: never. */
  readonly secretExpiresAt?: number;
  readonly authMethod: string;
  readonly redirectUri: string;
}

const keyOf = (issuerUrl: string): string => `oidc-client:${createHash('sha256').update(issuerUrl).digest('hex')}`;

/** One registration for each provider, which all gateways share. It is sealed, since it holds a secret. */
export class OidcClientStore {
  constructor(
    private readonly table: Table,
    private readonly keyring: Keyring,
  ) {}

  /** `undefined` also when the secret that sealed it is no longer held: the gateway then registers again. */
  async find(issuerUrl: string): Promise<OidcClient | undefined> {
    return (await this.#read(keyOf(issuerUrl))).client;
  }

  /** Stores `client` in place of `former`, and returns the one that counts: another gateway may have come first. */
  async replace(issuerUrl: string, former: OidcClient | undefined, client: OidcClient): Promise<OidcClient> {
    const key = keyOf(issuerUrl);
    const stored = await this.#read(key);
    if (stored.client && stored.client.clientId !== former?.clientId) {
      return stored.client;
    }
    const won = await this.table.commit(
      [{ op: 'set', key, value: this.keyring.seal(key, client) }],
      [[key, stored.text]],
    );
    return won ? client : ((await this.find(issuerUrl)) ?? client);
  }

  async #read(key: string): Promise<{ text?: string; client?: OidcClient }> {
    const [text] = await this.table.get(key);
    return text === undefined ? {} : { text, client: this.keyring.open(key, text) as OidcClient | undefined };
  }
}
