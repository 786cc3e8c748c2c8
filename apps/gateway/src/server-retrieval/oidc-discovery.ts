// A provider's configuration and keys: steps 1 and 5 of ISO 18013-5 §8.3.3.2.2.
import { type ServerMetadata, customFetch, discovery } from 'openid-client';
import type { IssuerCall } from './call.js';
import { comparableUrl } from './issuers.js';
import { asAborted, fetchThrough } from './oidc-fetch.js';

const LIFE_MS = 3_600_000;

interface Jwk {
  readonly kid?: unknown;
  readonly use?: unknown;
  readonly kty?: unknown;
  readonly x5c?: unknown;
}

function endpoint(call: IssuerCall, metadata: ServerMetadata, name: keyof ServerMetadata & string): URL {
  const url = metadata[name];
  if (typeof url !== 'string' || !URL.canParse(url)) {
    throw call.aborted('issuer-bad-response', `its configuration has no ${name}`);
  }
  call.allow(new URL(url), `its ${name}`);
  return new URL(url);
}

function readKeys(body: Buffer): Jwk[] {
  try {
    return (JSON.parse(body.toString()) as { keys: Jwk[] }).keys.filter(
      ({ kty, use }) => kty === 'EC' && use !== 'enc',
    );
  } catch {
    return [];
  }
}

export class Discovery {
  #known?: { readonly metadata: ServerMetadata; readonly until: number; keys: readonly Jwk[] };

  /** @param url From configuration. */
  constructor(readonly url: string) {}

  /** The library then leaves it to us to compare the issuer, which we do without regard to a closing slash. */
  get documentUrl(): URL {
    return new URL(`${this.url}/.well-known/openid-configuration`);
  }

  async metadata(call: IssuerCall): Promise<ServerMetadata> {
    if (this.#known && performance.now() < this.#known.until) {
      return this.#known.metadata;
    }
    const options = { [customFetch]: fetchThrough(call) };
    const found = await discovery(this.documentUrl, 'unregistered', undefined, undefined, options).catch(
      (error: unknown) => {
        throw asAborted(call, error, 'configuration');
      },
    );
    const metadata = JSON.parse(JSON.stringify(found.serverMetadata())) as ServerMetadata;
    if (comparableUrl(metadata.issuer, 'oidc') !== this.url) {
      throw call.aborted('issuer-bad-response', 'its configuration names another issuer');
    }
    // Now, so that no token is spent on a flow that cannot end.
    endpoint(call, metadata, 'authorization_endpoint');
    endpoint(call, metadata, 'token_endpoint');
    this.#known = { metadata, until: performance.now() + LIFE_MS, keys: [] };
    return metadata;
  }

  /** After a failure, since the provider may have moved its endpoints. */
  forget(): void {
    this.#known = undefined;
  }

  /** Whether there were any. */
  forgetKeys(): boolean {
    const known = this.#known;
    if (!known?.keys.length) {
      return false;
    }
    known.keys = [];
    return true;
  }

  /** The `x5c` of the key. A key that is not known has the set fetched again: the provider has changed its keys. */
  async certificatesFor(call: IssuerCall, metadata: ServerMetadata, kid: unknown): Promise<unknown> {
    const known = this.#known;
    const cached = kid === undefined ? undefined : known?.keys.find((key) => key.kid === kid)?.x5c;
    if (cached !== undefined || metadata.jwks_uri === undefined) {
      return cached;
    }
    const reply = await call.send({
      url: endpoint(call, metadata, 'jwks_uri'),
      headers: { accept: 'application/json' },
    });
    if (reply.status !== 200) {
      throw call.aborted('issuer-error', `its jwks_uri answered HTTP ${reply.status}`);
    }
    const keys = readKeys(reply.body);
    if (known) {
      known.keys = keys;
    }
    return keys.find((key) => kid === undefined || key.kid === kid)?.x5c;
  }
}
