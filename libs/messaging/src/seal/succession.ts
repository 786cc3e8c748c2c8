// How an agent comes to trust the gateways' next key: the key that it holds has signed it. The signatures are public and
// are kept, so an agent that slept through any number of rotations catches up without a former secret.
import { type KeyObject, sign, verify } from 'node:crypto';
import { type Identity, signingKey, verifyingKey } from './identity.js';

export interface Succession {
  readonly publicKey: string;
  /** By the key before, in base64. */
  readonly signature: string;
}

export interface GatewayIdentity extends Identity {
  /** Oldest first. The last is this key's. */
  readonly successions?: readonly Succession[];
}

const statement = (publicKey: string): Buffer => Buffer.from(`idgate next gateway key\n${publicKey}`);

export function endorse(former: Identity, publicKey: string): Succession {
  return { publicKey, signature: sign(null, statement(publicKey), signingKey(former.privateKey)).toString('base64') };
}

/** The gateways' keys as an agent has come to know them. It only ever moves forward. */
export class GatewayKeys {
  readonly #earlier: { readonly publicKey: string; readonly key: KeyObject }[] = [];
  #newest: { readonly publicKey: string; readonly key: KeyObject };

  constructor(publicKey: string) {
    this.#newest = { publicKey, key: verifyingKey(publicKey) };
  }

  get newest(): string {
    return this.#newest.publicKey;
  }

  /** @param successions Oldest first, and from anyone. Returns whether they led to a newer key. */
  follow(successions: readonly Succession[]): boolean {
    const before = this.newest;
    const next = successions.findIndex(({ publicKey }) => publicKey === before) + 1;
    for (const { publicKey, signature } of successions.slice(next)) {
      const known = [...this.#earlier, this.#newest].some((each) => each.publicKey === publicKey);
      if (known || !verify(null, statement(publicKey), this.#newest.key, Buffer.from(signature, 'base64'))) {
        break;
      }
      this.#earlier.push(this.#newest);
      this.#newest = { publicKey, key: verifyingKey(publicKey) };
    }
    return this.newest !== before;
  }

  /** The key that signed an event, if that is `since` or a later one. */
  signerOf(event: { isSignedBy(key: KeyObject): boolean }, since = this.newest): string | undefined {
    const keys = [...this.#earlier, this.#newest];
    const first = keys.findIndex(({ publicKey }) => publicKey === since);
    return keys.slice(first).findLast(({ key }) => event.isSignedBy(key))?.publicKey;
  }
}
