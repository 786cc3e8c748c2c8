// Curves that are known by their parameters alone, as in the certificates of DIN NI-17.4 Annex B. Whoever certified
// the parameters answers for them, so `parsePublicKey` takes none of these.
import { type KeyObject, createPrivateKey, createPublicKey } from 'node:crypto';
import {
  type Tlv,
  der,
  encodeTlv,
  readOctets,
  readOid,
  readSequence,
  readSmallInteger,
  readUnsigned,
} from '../asn1/index.js';
import { bitLength, fromBigInt, toBigInt } from '../bytes.js';
import { FormatError } from '../errors.js';
import { KeyOid } from './oids.js';
import type { Curve, Point } from './types.js';

export interface ExplicitCurve {
  /** GF(p), or GF(2ᵐ) with the polynomial xᵐ + xᵏ + 1. */
  readonly field: { readonly p: bigint } | { readonly m: number; readonly k: number };
  readonly a: bigint;
  readonly b: bigint;
  readonly g: Point;
  readonly n: bigint;
}

export function explicitCurveOf({ p, a, b, g, n }: Curve): ExplicitCurve {
  return { field: { p }, a, b, g, n };
}

function sizeOf({ field }: ExplicitCurve): number {
  return Math.ceil(('p' in field ? bitLength(field.p) : field.m) / 8);
}

function encode(curve: ExplicitCurve, { x, y }: Point): Buffer {
  return Buffer.concat([Buffer.of(4), fromBigInt(x, sizeOf(curve)), fromBigInt(y, sizeOf(curve))]);
}

function decode(bytes: Buffer): Point {
  if (bytes[0] !== 4 || bytes.length % 2 === 0) {
    throw new FormatError('unsupported', 'a point is not uncompressed');
  }
  const middle = (bytes.length + 1) / 2;
  return { x: toBigInt(bytes.subarray(1, middle)), y: toBigInt(bytes.subarray(middle)) };
}

/** X9.62 ECParameters. OpenSSL works out the cofactor. */
function parametersOf(curve: ExplicitCurve): Buffer {
  const { field, a, b, g, n } = curve;
  const fieldId =
    'p' in field
      ? [der.oid(KeyOid.primeField), der.integer(field.p)]
      : [
          der.oid(KeyOid.binaryField),
          der.sequence(der.integer(field.m), der.oid(KeyOid.trinomialBasis), der.integer(field.k)),
        ];
  const equation = der.sequence(...[a, b].map((value) => der.octets(fromBigInt(value, sizeOf(curve)))));
  return der.sequence(der.integer(1), der.sequence(...fieldId), equation, der.octets(encode(curve, g)), der.integer(n));
}

function parseField(fieldId: Tlv | undefined): ExplicitCurve['field'] {
  const [type, parameters] = readSequence(fieldId, "the curve's field");
  if (readOid(type, "the curve's field type") === KeyOid.primeField) {
    return { p: readUnsigned(parameters, "the curve's prime") };
  }
  const [m, basis, k] = readSequence(parameters, "the curve's binary field");
  if (readOid(basis, "the field's basis") !== KeyOid.trinomialBasis) {
    throw new FormatError('unsupported', 'the binary field has no trinomial basis');
  }
  return { m: readSmallInteger(m, "the field's degree"), k: readSmallInteger(k, "the field's trinomial") };
}

/** Reads X9.62 ECParameters. */
export function parseExplicitCurve(parameters: Tlv | undefined): ExplicitCurve {
  const [, field, equation, generator, order] = readSequence(parameters, 'the curve parameters');
  const [a, b] = readSequence(equation, "the curve's equation");
  return {
    field: parseField(field),
    a: toBigInt(readOctets(a, "the curve's a")),
    b: toBigInt(readOctets(b, "the curve's b")),
    g: decode(readOctets(generator, "the curve's generator")),
    n: readUnsigned(order, "the curve's order"),
  };
}

function onCurve<T>(compute: () => T): T {
  try {
    return compute();
  } catch (cause) {
    throw new FormatError('malformed', 'the parameters are no curve, or a point is not on it', { cause });
  }
}

export function explicitCurveKey(curve: ExplicitCurve, point: Point): KeyObject {
  return onCurve(() => {
    const key = der.sequence(der.sequence(der.oid(KeyOid.ec), parametersOf(curve)), der.bits(encode(curve, point)));
    return createPublicKey({ key, format: 'der', type: 'spki' });
  });
}

/** Imports a private key k on these ECParameters: OpenSSL works out the public key, k times their generator. */
export function publicPointOf(parameters: Buffer, k: bigint, size: number): Buffer {
  const key = der.sequence(
    der.integer(1),
    der.octets(fromBigInt(k, Math.max(size, Math.ceil(bitLength(k) / 8)))),
    encodeTlv(0xa0, parameters),
  );
  const privateKey = createPrivateKey({ key, format: 'der', type: 'sec1' });
  return createPublicKey(privateKey)
    .export({ format: 'der', type: 'spki' })
    .subarray(-1 - 2 * size);
}

/** kP. Throws `FormatError` if P is not on the curve, or the product is the point at infinity. */
export function multiplyOnExplicitCurve(curve: ExplicitCurve, point: Point, k: bigint): Point {
  return onCurve(() => decode(publicPointOf(parametersOf({ ...curve, g: point }), k, sizeOf(curve))));
}
