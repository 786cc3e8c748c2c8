// DH and ECDH behind one interface, so that each protocol is written once. Elements are as §9.4.1 encodes them.
import {
  type Curve,
  type DhGroup,
  type DomainParameters,
  type RandomBytes,
  addPoints,
  bitLength,
  decodePoint,
  dhPower,
  encodePoint,
  fromBigInt,
  hash,
  modPow,
  multiplyPoint,
  toBigInt,
} from '#pki';
import { Sw, refuseUnless } from './apdu.js';
import { encodeToCurve } from './integrated-mapping.js';

export interface Group {
  readonly generator: Buffer;
  /** The prime of the field. */
  readonly p: bigint;
  /** The tag of the public value in a public key data object (§9.4.3, §9.4.4). */
  readonly publicValueTag: number;
  /** Has the right form, and is not in the group. */
  readonly outsider: Buffer;
  randomScalar(random: RandomBytes): bigint;
  /** A terminal's public key, validated. */
  accept(bytes: Buffer): Buffer;
  power(element: Buffer, scalar: bigint): Buffer;
  product(a: Buffer, b: Buffer): Buffer;
  /** The shared secret K that an element stands for (§9.7.1). */
  secret(element: Buffer): Buffer;
  /** Comp(element) of BSI TR-03110-3 A.2.2.3. */
  compress(element: Buffer): Buffer;
  /** The function f of the integrated mapping (§4.4.3.3.2). */
  embed(fieldElement: bigint): Buffer;
}

/** Exponents for PKCS #3 parameters, which do not state the order. */
const UNKNOWN_ORDER = 1n << 255n;

export const byteLength = (value: bigint): number => Math.ceil(bitLength(value) / 8);

/** One draw of the order's length, so that a worked example's key comes out as it was put in. */
const scalarBelow = (order: bigint, random: RandomBytes): bigint => toBigInt(random(byteLength(order))) % order || 1n;

function ellipticGroup(curve: Curve): Group {
  return {
    generator: encodePoint(curve, curve.g),
    p: curve.p,
    publicValueTag: 0x86,
    outsider: encodePoint(curve, { x: curve.g.x, y: curve.g.y + 1n }),
    randomScalar: (random) => scalarBelow(curve.n, random),
    accept: (bytes) => encodePoint(curve, decodePoint(curve, bytes)),
    power: (element, scalar) => encodePoint(curve, multiplyPoint(curve, decodePoint(curve, element), scalar)),
    product(a, b) {
      const sum = addPoints(curve, decodePoint(curve, a), decodePoint(curve, b));
      refuseUnless(sum, Sw.WrongData);
      return encodePoint(curve, sum);
    },
    secret: (element) => element.subarray(1, 1 + curve.size),
    compress: (element) => element.subarray(1, 1 + curve.size),
    embed(fieldElement) {
      // Appendix B needs p ≡ 3 mod 4, which rules out P-224.
      refuseUnless(curve.p % 4n === 3n, Sw.WrongData);
      return encodePoint(curve, encodeToCurve(curve, fieldElement));
    },
  };
}

function modularGroup(group: DhGroup): Group {
  const { p, g, q } = group;
  return {
    generator: fromBigInt(g),
    p,
    publicValueTag: 0x84,
    outsider: fromBigInt(p - g),
    randomScalar: (random) => scalarBelow(q ?? UNKNOWN_ORDER, random),
    // RFC 2631 §2.1.5.
    accept(bytes) {
      const y = toBigInt(bytes);
      refuseUnless(y > 1n && y < p - 1n && (q === undefined || modPow(y, q, p) === 1n), Sw.WrongData);
      return fromBigInt(y);
    },
    power: (element, scalar) => fromBigInt(dhPower(group, toBigInt(element), scalar)),
    product: (a, b) => fromBigInt((toBigInt(a) * toBigInt(b)) % p),
    // PKCS #3 §8.3 keeps leading zeros.
    secret: (element) => fromBigInt(toBigInt(element), byteLength(p)),
    compress: (element) => hash('sha1', element),
    embed(fieldElement) {
      refuseUnless(q !== undefined, Sw.WrongData);
      const generator = dhPower(group, fieldElement, (p - 1n) / q);
      refuseUnless(generator > 1n, Sw.WrongData);
      return fromBigInt(generator);
    },
  };
}

export function groupOf(domain: DomainParameters): Group {
  return domain.type === 'ec' ? ellipticGroup(domain.curve) : modularGroup(domain.group);
}
