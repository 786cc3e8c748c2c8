import { createECDH } from 'node:crypto';
import { invert, mod } from '@noble/curves/abstract/modular.js';
import { type WeierstrassPointCons, weierstrass } from '@noble/curves/abstract/weierstrass.js';
import { fromBigInt, toBigInt } from '../bytes.js';
import { FormatError } from '../errors.js';
import { encodePoint, explicitCurveParameters } from './domain.js';
import { publicPointOf } from './explicit-curve.js';
import type { Curve, CurveName, Point } from './types.js';

function assertOnCurve({ name, p, a, b }: Curve, { x, y }: Point): void {
  if (x >= p || y >= p || (y * y - (x * x + a) * x - b) % p !== 0n) {
    throw new FormatError('malformed', `the point is not on ${name}`);
  }
}

/** Reads an uncompressed point. With cofactor 1, a point on the curve is in the group (TR-03111 §3.2.2). */
export function decodePoint(curve: Curve, bytes: Buffer): Point {
  if (bytes.length !== 1 + 2 * curve.size || bytes[0] !== 4) {
    throw new FormatError('malformed', `the bytes are not an uncompressed point of ${curve.name}`);
  }
  const point = { x: toBigInt(bytes.subarray(1, 1 + curve.size)), y: toBigInt(bytes.subarray(1 + curve.size)) };
  assertOnCurve(curve, point);
  return point;
}

function multiplyByImport(curve: Curve, point: Point, k: bigint): Point {
  return decodePoint(curve, publicPointOf(explicitCurveParameters(curve, point), k, curve.size));
}

/** ECDH gives x alone. The x of kP and of (k+1)P fix y, through the addition formula. */
function multiplyByEcdh(curve: Curve, point: Point, k: bigint): Point {
  const { p, a, b, n } = curve;
  if (k === n - 1n) {
    return { x: point.x, y: p - point.y };
  }
  const ecdh = createECDH(curve.opensslName);
  const encoded = encodePoint(curve, point);
  const xOf = (scalar: bigint): bigint => {
    ecdh.setPrivateKey(fromBigInt(scalar, curve.size));
    return toBigInt(ecdh.computeSecret(encoded));
  };
  const x = xOf(k);
  const numerator = 2n * b + (a + point.x * x) * (point.x + x) - xOf(k + 1n) * (point.x - x) ** 2n;
  return { x, y: mod(numerator * invert(mod(2n * point.y, p), p), p) };
}

/** kP, computed by OpenSSL. Throws `RangeError` if k is a multiple of the order. */
export function multiplyPoint(curve: Curve, point: Point, k: bigint): Point {
  const scalar = mod(k, curve.n);
  if (scalar === 0n) {
    throw new RangeError('the product is the point at infinity');
  }
  if (point.x === curve.g.x && point.y === curve.g.y) {
    const ecdh = createECDH(curve.opensslName);
    ecdh.setPrivateKey(fromBigInt(scalar, curve.size));
    return decodePoint(curve, ecdh.getPublicKey());
  }
  assertOnCurve(curve, point);
  // OpenSSL has assembly for P-256 by name, which explicit parameters would miss.
  return (curve.name === 'P-256' ? multiplyByEcdh : multiplyByImport)(curve, point, scalar);
}

const arithmetic = new Map<CurveName, WeierstrassPointCons<bigint>>();

/** P + Q, or `undefined` for the point at infinity. */
export function addPoints(curve: Curve, p: Point, q: Point): Point | undefined {
  const points =
    arithmetic.get(curve.name) ??
    weierstrass({ p: curve.p, n: curve.n, h: 1n, a: curve.a, b: curve.b, Gx: curve.g.x, Gy: curve.g.y });
  arithmetic.set(curve.name, points);
  const sum = points.fromAffine(p).add(points.fromAffine(q));
  return sum.is0() ? undefined : sum.toAffine();
}
