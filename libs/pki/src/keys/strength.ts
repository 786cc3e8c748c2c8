import type { HashName, KeyOutline } from './types.js';

/** Under 112 bits of security (NIST SP 800-57 part 1, table 2). A 2048-bit modulus may come out a few bits short. */
export function isWeakKey({ type, bits }: KeyOutline): boolean {
  return bits < (type === 'rsa' || type === 'dsa' || type === 'dh' ? 2040 : 224);
}

/** A digest of 160 bits, which ICAO 9303-12 no longer allows. */
export function isWeakHash(name: HashName): boolean {
  return name === 'sha1' || name === 'ripemd160';
}

/** `RSA-2048`, `EC brainpoolP256r1`, `Ed25519`. */
export function describeKey(key: KeyOutline): string {
  switch (key.type) {
    case 'ec':
      return `EC ${key.curve.name}`;
    case 'ed25519':
    case 'ed448':
      return `Ed${key.type.slice(2)}`;
    default:
      return `${key.type.toUpperCase()}-${key.bits}`;
  }
}
