// Keys as a card's coprocessor has them: plain numbers. node:crypto signs no digest that it did not make itself.
import { constants, privateEncrypt, randomBytes } from 'node:crypto';
import {
  type ExplicitCurve,
  type Point,
  Tag,
  bitLength,
  explicitCurveOf,
  fromBigInt,
  modPow,
  multiplyOnExplicitCurve,
  parseExplicitCurve,
  parsePublicKey,
  parseTlv,
  readBits,
  toBigInt,
} from '#pki';
import type { SpecimenKey } from '../pki/keys.js';

export interface RsaNumbers {
  readonly type: 'rsa';
  readonly n: bigint;
  readonly e: bigint;
}

export interface DsaNumbers {
  readonly type: 'dsa';
  readonly p: bigint;
  readonly q: bigint;
  readonly g: bigint;
  readonly y: bigint;
}

export interface EcNumbers {
  readonly type: 'ec';
  readonly curve: ExplicitCurve;
  readonly point: Point;
}

export type KeyNumbers = RsaNumbers | DsaNumbers | EcNumbers;

export const lengthOf = (value: bigint): number => Math.ceil(bitLength(value) / 8);

export function halves(bytes: Buffer): [bigint, bigint] {
  return [toBigInt(bytes.subarray(0, bytes.length / 2)), toBigInt(bytes.subarray(bytes.length / 2))];
}

export function decodePoint(bytes: Buffer): Point {
  const [x, y] = halves(bytes);
  return { x, y };
}

export function numbersOf({ type, spki }: SpecimenKey): KeyNumbers {
  const [algorithm, subject] = parseTlv(spki).children();
  const parameters = algorithm?.children()[1];
  const bits = readBits(subject, 'the public key');
  if (type === 'rsa') {
    const [n = 0n, e = 0n] = parseTlv(bits)
      .children()
      .map(({ value }) => toBigInt(value));
    return { type, n, e };
  }
  if (type === 'dsa') {
    const [p = 0n, q = 0n, g = 0n] = parameters?.children().map(({ value }) => toBigInt(value)) ?? [];
    return { type, p, q, g, y: toBigInt(parseTlv(bits).value) };
  }
  const named = parameters?.tag === Tag.Sequence ? undefined : parsePublicKey(spki);
  const curve = named?.type === 'ec' ? explicitCurveOf(named.curve) : parseExplicitCurve(parameters);
  return { type, curve, point: decodePoint(bits.subarray(1)) };
}

/** The x of DSA, or the d of an EC key, from PKCS #8. */
function secretOf({ type, privateKey }: SpecimenKey): bigint {
  const [, , wrapped] = parseTlv(privateKey.export({ type: 'pkcs8', format: 'der' })).children();
  const inner = parseTlv(wrapped?.value ?? Buffer.alloc(0));
  return toBigInt((type === 'ec' ? (inner.children()[1] ?? inner) : inner).value);
}

export function randomBelow(order: bigint): bigint {
  return (toBigInt(randomBytes(lengthOf(order) + 8)) % (order - 1n)) + 1n;
}

export function rsaPrivate({ privateKey }: SpecimenKey, block: Buffer): Buffer {
  return privateEncrypt({ key: privateKey, padding: constants.RSA_NO_PADDING }, block);
}

export function rsaPublic({ n, e }: RsaNumbers, block: Buffer): Buffer {
  return fromBigInt(modPow(toBigInt(block) % n, e, n), lengthOf(n));
}

/** DSA or ECDSA (FIPS 186-4 §4.6, §6.4), as r ‖ s. */
export function signDigest(key: SpecimenKey, numbers: DsaNumbers | EcNumbers, digest: Buffer): Buffer {
  const q = numbers.type === 'dsa' ? numbers.q : numbers.curve.n;
  const z = toBigInt(digest) >> BigInt(Math.max(0, 8 * digest.length - bitLength(q)));
  const k = randomBelow(q);
  const commitment =
    numbers.type === 'dsa'
      ? modPow(numbers.g, k, numbers.p)
      : multiplyOnExplicitCurve(numbers.curve, numbers.curve.g, k).x;
  const r = commitment % q;
  const s = (modPow(k, q - 2n, q) * (z + secretOf(key) * r)) % q;
  return Buffer.concat([r, s].map((value) => fromBigInt(value, lengthOf(q))));
}
