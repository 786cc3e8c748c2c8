import { type KeyObject, createPrivateKey, createPublicKey, randomBytes } from 'node:crypto';

/** The Ed25519 key pair of an agent, or of the gateways. It signs, and never encrypts. */
export interface Identity {
  readonly publicKey: string;
  readonly privateKey: string;
}

export const PUBLIC_KEY_PATTERN = /^ed25519:[\w-]{43}$/;
export const PRIVATE_KEY_PATTERN = /^ed25519-private:[\w-]{43}$/;

const SEED_BYTES = 32;
/** All of a PKCS #8 key but its seed (RFC 8410 §7). */
const PKCS8_HEAD = Buffer.from('302e020100300506032b657004220420', 'hex');

const MAX_KEPT_KEYS = 10_000;
const verifyingKeys = new Map<string, KeyObject>();

function keyText(text: string, pattern: RegExp): string {
  if (!pattern.test(text)) {
    throw new TypeError('Not an identity key');
  }
  return text.slice(text.indexOf(':') + 1);
}

export function signingKey(privateKey: string): KeyObject {
  const seed = Buffer.from(keyText(privateKey, PRIVATE_KEY_PATTERN), 'base64url');
  return createPrivateKey({ key: Buffer.concat([PKCS8_HEAD, seed]), format: 'der', type: 'pkcs8' });
}

/** Importing a key costs a third of a verification, and each heartbeat needs one. */
export function verifyingKey(publicKey: string): KeyObject {
  let key = verifyingKeys.get(publicKey);
  if (!key) {
    const x = keyText(publicKey, PUBLIC_KEY_PATTERN);
    key = createPublicKey({ key: { kty: 'OKP', crv: 'Ed25519', x }, format: 'jwk' });
    if (verifyingKeys.size >= MAX_KEPT_KEYS) {
      verifyingKeys.clear();
    }
    verifyingKeys.set(publicKey, key);
  }
  return key;
}

export function publicKeyOf(privateKey: string): string {
  return `ed25519:${String(createPublicKey(signingKey(privateKey)).export({ format: 'jwk' }).x)}`;
}

export function identityFromSeed(seed: Buffer): Identity {
  if (seed.length !== SEED_BYTES) {
    throw new RangeError(`A seed has ${SEED_BYTES} bytes`);
  }
  const privateKey = `ed25519-private:${seed.toString('base64url')}`;
  return { publicKey: publicKeyOf(privateKey), privateKey };
}

export function generateIdentity(): Identity {
  return identityFromSeed(randomBytes(SEED_BYTES));
}
