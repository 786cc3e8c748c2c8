import { buffer } from 'node:stream/consumers';
import { type JSONWebKeySet, type JWTVerifyGetKey, createLocalJWKSet, errors } from 'jose';
import { z } from 'zod';
import type { Logger, OutboundClient } from '#runtime';
import { Refusal } from '../../refusal.js';

/** How long a key that the issuer has withdrawn can still count. */
const FRESH_MS = 5 * 60_000;
/** How long the last keys serve while the issuer cannot be reached. */
const USABLE_MS = 60 * 60_000;
/** Anyone can send a token with an unknown `kid`, and must not make us hammer the issuer. */
const COOLDOWN_MS = 10_000;
const DOWNLOAD = { maxBytes: 1 << 20, timeoutMs: 5000 };

const DISCOVERY = z.object({ issuer: z.string(), jwks_uri: z.url() });

/** An issuer's signing keys, found by OpenID Connect Discovery 1.0 §4. */
export class IssuerKeys {
  #keys?: { readonly find: JWTVerifyGetKey; readonly fetchedAt: number };
  #attempt?: { readonly done: Promise<void>; readonly at: number };

  constructor(
    private readonly issuer: string,
    private readonly client: OutboundClient,
    private readonly logger: Logger,
    private readonly now: () => number,
  ) {}

  readonly find: JWTVerifyGetKey = async (header, token) => {
    if (this.#age() > USABLE_MS) {
      await this.#refresh();
    } else if (this.#age() > FRESH_MS) {
      // Not awaited: an issuer that hangs must not hold up callers whose keys are at hand.
      void this.#refresh();
    }
    try {
      return await this.#usable()(header, token);
    } catch (error) {
      if (!(error instanceof errors.JWKSNoMatchingKey)) {
        throw error;
      }
      await this.#refresh();
      return this.#usable()(header, token);
    }
  };

  #age(): number {
    return this.now() - (this.#keys?.fetchedAt ?? -Infinity);
  }

  #usable(): JWTVerifyGetKey {
    if (!this.#keys || this.#age() > USABLE_MS) {
      throw new Refusal('unavailable', "The token issuer's keys cannot be fetched. The cause is in the gateway's log.");
    }
    return this.#keys.find;
  }

  /** Never rejects. */
  #refresh(): Promise<void> {
    if (!this.#attempt || this.now() - this.#attempt.at >= COOLDOWN_MS) {
      const done = this.#fetch().catch((err: unknown) => {
        this.logger.error({ err, issuer: this.issuer }, 'The keys of IDGATE_OIDC_ISSUER cannot be fetched');
      });
      this.#attempt = { done, at: this.now() };
    }
    return this.#attempt.done;
  }

  async #fetch(): Promise<void> {
    const address = `${this.issuer.replace(/\/$/, '')}/.well-known/openid-configuration`;
    const discovery = DISCOVERY.safeParse(await this.#json(address)).data;
    // §4.3.
    if (discovery?.issuer !== this.issuer) {
      throw new Error(
        `its discovery document names ${discovery ? `the issuer ${discovery.issuer}` : 'no issuer or keys'}`,
      );
    }
    if (![new URL(this.issuer).protocol, 'https:'].includes(new URL(discovery.jwks_uri).protocol)) {
      throw new Error('its jwks_uri is not an https:// URL');
    }
    const find = createLocalJWKSet((await this.#json(discovery.jwks_uri)) as JSONWebKeySet);
    this.#keys = { find, fetchedAt: this.now() };
  }

  /** The operator chose the issuer's origin. Any other that the issuer names is guarded. */
  async #json(url: string): Promise<unknown> {
    const chosenBy = new URL(url).origin === new URL(this.issuer).origin ? 'operator' : 'outside-data';
    const download = await this.client.get({ url, chosenBy, ...DOWNLOAD }, buffer);
    return download.modified ? JSON.parse(new TextDecoder().decode(download.value)) : undefined;
  }
}
