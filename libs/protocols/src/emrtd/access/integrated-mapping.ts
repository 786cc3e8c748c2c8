// PACE's integrated mapping, ICAO 9303-11 §4.4.3.3.2 and appendix B.
import {
  type Curve,
  type DomainParameters,
  FormatError,
  bitLength,
  dhPower,
  encodePoint,
  fromBigInt,
  fromHex,
  modPow,
  toBigInt,
} from '#pki';
import { type CipherSuite, encryptCbc } from '../../iso7816/cipher-suites.js';

const CONSTANTS_128 = {
  c0: fromHex('a668892a7c41e3ca739f40b057d85904'),
  c1: fromHex('a4e136ac725f738b01c1f60217c188ad'),
};
const CONSTANTS_256 = {
  c0: fromHex('d463d65234124ef7897054986dca0a174e28df758cbaa03f240616414d5a1676'),
  c1: fromHex('54bd7255f0aaf831bec3423fcf39d69b6cbf066677d0faae5aadd99df8e53517'),
};

/** The point encoding needs p ≡ 3 (mod 4), which rules out P-224. */
export function supportsIntegratedMapping(domain: DomainParameters): boolean {
  return domain.type === 'ec' ? domain.curve.p % 4n === 3n : domain.group.q !== undefined;
}

/** Rp(s, t), figure 2. */
export function pseudoRandomNumber(suite: CipherSuite, s: Buffer, t: Buffer, p: bigint): bigint {
  const { c0, c1 } = suite.keyLength > 16 ? CONSTANTS_256 : CONSTANTS_128;
  const blocks: Buffer[] = [];
  let key = encryptCbc(suite, t, s).subarray(0, suite.keyLength);
  if (key.length < suite.keyLength) {
    throw new FormatError('malformed', 'the nonce is too short for the integrated mapping');
  }
  while (8 * c1.length * blocks.length < bitLength(p) + 64) {
    blocks.push(encryptCbc(suite, key, c1));
    key = encryptCbc(suite, key, c0).subarray(0, suite.keyLength);
  }
  return toBigInt(Buffer.concat(blocks)) % p;
}

/** Appendix B.2, in its letters. Every curve that is accepted has cofactor 1. */
function encodeToCurve(curve: Curve, t: bigint): Buffer {
  const { p, a, b } = curve;
  const mod = (value: bigint): bigint => ((value % p) + p) % p;
  const alpha = mod(-t * t);
  const sum = mod(alpha + alpha * alpha);
  if (sum === 0n) {
    throw new FormatError('malformed', 'the nonces map to no point');
  }
  const x2 = mod(-b * (1n + sum) * modPow(mod(a * sum), p - 2n, p));
  const x3 = mod(alpha * x2);
  const h2 = mod(x2 ** 3n + a * x2 + b);
  const u = mod(t ** 3n * h2);
  const A = modPow(h2, p - 1n - (p + 1n) / 4n, p);
  return encodePoint(curve, mod(A * A * h2) === 1n ? { x: x2, y: mod(A * h2) } : { x: x3, y: mod(A * u) });
}

/** The generator that the nonces s and t map to, in its wire form. */
export function integratedMapping(domain: DomainParameters, suite: CipherSuite, s: Buffer, t: Buffer): Buffer {
  if (domain.type === 'ec') {
    return encodeToCurve(domain.curve, pseudoRandomNumber(suite, s, t, domain.curve.p));
  }
  const { p, q } = domain.group;
  const generator = q === undefined ? 0n : dhPower(domain.group, pseudoRandomNumber(suite, s, t, p), (p - 1n) / q);
  if (generator < 2n) {
    throw new FormatError('malformed', 'the nonces map to no generator');
  }
  return fromBigInt(generator);
}
