// The two functions of PACE's integrated mapping: ICAO 9303-11 §4.4.3.3.2 and appendix B.
import { invert, mod } from '@noble/curves/abstract/modular.js';
import { type Curve, type Point, bitLength, fromHex, modPow, toBigInt } from '#pki';
import { type CipherSuite, encryptCbc } from '#protocols/ciphers';

const CONSTANTS = {
  128: [fromHex('a668892a7c41e3ca739f40b057d85904'), fromHex('a4e136ac725f738b01c1f60217c188ad')],
  256: [
    fromHex('d463d65234124ef7897054986dca0a174e28df758cbaa03f240616414d5a1676'),
    fromHex('54bd7255f0aaf831bec3423fcf39d69b6cbf066677d0faae5aadd99df8e53517'),
  ],
} as const;

/** Rp(s, t) of figure 2. */
export function pseudoRandomElement(suite: CipherSuite, s: Buffer, t: Buffer, p: bigint): bigint {
  const [c0, c1] = CONSTANTS[s.length === 16 ? 128 : 256];
  const encrypt = (key: Buffer, data: Buffer): Buffer => encryptCbc(suite, key.subarray(0, suite.keyLength), data);
  const blocks: Buffer[] = [];
  for (let key = encrypt(t, s); 8 * s.length * blocks.length < bitLength(p) + 64; key = encrypt(key, c0)) {
    blocks.push(encrypt(key, c1));
  }
  return toBigInt(Buffer.concat(blocks)) % p;
}

/** Appendix B.2, for a curve of cofactor 1. */
export function encodeToCurve({ p, a, b }: Curve, t: bigint): Point {
  const alpha = mod(-t * t, p);
  const x2 = mod(-b * invert(a, p) * (1n + invert(mod(alpha + alpha * alpha, p), p)), p);
  const h2 = mod(x2 ** 3n + a * x2 + b, p);
  const root = modPow(h2, p - 1n - (p + 1n) / 4n, p);
  return mod(root * root * h2, p) === 1n
    ? { x: x2, y: mod(root * h2, p) }
    : { x: mod(alpha * x2, p), y: mod(root * t ** 3n * h2, p) };
}
