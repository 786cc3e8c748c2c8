import {
  Tag,
  type Tlv,
  der,
  parseTlv,
  readOctets,
  readOid,
  readSequence,
  readSmallInteger,
  readUnsigned,
} from '../asn1/index.js';
import { bitLength, fromBigInt, toBigInt } from '../bytes.js';
import { FormatError } from '../errors.js';
import { remembered } from '../remembered.js';
import { CURVES } from './curves.js';
import { RFC_5114_GROUPS } from './dh-groups.js';
import { KeyOid } from './oids.js';
import type { Curve, DhGroup, DomainParameters, Point } from './types.js';

/** Chips use 1024 to 2048 bits. At the upper limit one exponentiation takes some tens of milliseconds. */
const MIN_DH_BITS = 1000;
export const MAX_DH_BITS = 4096;
const MIN_DH_ORDER_BITS = 160;

/** ICAO 9303-11 §9.5.1, from identifier 8 on. */
const STANDARDIZED_CURVES = [
  CURVES['P-192'],
  CURVES.brainpoolP192r1,
  CURVES['P-224'],
  CURVES.brainpoolP224r1,
  CURVES['P-256'],
  CURVES.brainpoolP256r1,
  CURVES.brainpoolP320r1,
  CURVES['P-384'],
  CURVES.brainpoolP384r1,
  CURVES.brainpoolP512r1,
  CURVES['P-521'],
];

/** The parameters with this identifier in ICAO 9303-11 §9.5.1. */
export function standardizedParameters(id: number): DomainParameters | undefined {
  const group = RFC_5114_GROUPS[id];
  const curve = STANDARDIZED_CURVES[id - 8];
  return group ? { type: 'dh', group } : curve && { type: 'ec', curve };
}

/** The uncompressed form, `04 ‖ x ‖ y`. */
export function encodePoint(curve: Curve, { x, y }: Point): Buffer {
  return Buffer.concat([Buffer.of(4), fromBigInt(x, curve.size), fromBigInt(y, curve.size)]);
}

const encodedCurves = new WeakMap<Curve, { beforeGenerator: Buffer; afterGenerator: Buffer }>();

/** DER ECParameters (X9.62), as ICAO 9303-12 wants them in certificates. */
export function explicitCurveParameters(curve: Curve, generator: Point = curve.g): Buffer {
  const parts = encodedCurves.get(curve) ?? {
    beforeGenerator: Buffer.concat([
      der.integer(1),
      der.sequence(der.oid(KeyOid.primeField), der.integer(curve.p)),
      der.sequence(der.octets(fromBigInt(curve.a, curve.size)), der.octets(fromBigInt(curve.b, curve.size))),
    ]),
    afterGenerator: Buffer.concat([der.integer(curve.n), der.integer(1)]),
  };
  encodedCurves.set(curve, parts);
  return der.sequence(parts.beforeGenerator, der.octets(encodePoint(curve, generator)), parts.afterGenerator);
}

function isGenerator(curve: Curve, bytes: Buffer): boolean {
  const compressed = Buffer.concat([Buffer.of(2 + Number(curve.g.y & 1n)), fromBigInt(curve.g.x, curve.size)]);
  return bytes.equals(encodePoint(curve, curve.g)) || bytes.equals(compressed);
}

/** Every parameter is compared: with a generator of their own choice, anyone can make a key for a given point. */
function findExplicitCurve(parameters: Tlv | undefined): Curve | undefined {
  const [, field, equation, generator, order, cofactor] = readSequence(parameters, 'the curve parameters');
  const [fieldType, prime] = readSequence(field, "the curve's field");
  if (readOid(fieldType, "the curve's field type") !== KeyOid.primeField) {
    return undefined;
  }
  const p = readUnsigned(prime, "the curve's prime");
  const [a, b] = readSequence(equation, "the curve's equation");
  return STANDARDIZED_CURVES.find(
    (curve) =>
      curve.p === p &&
      curve.a === toBigInt(readOctets(a, "the curve's a")) &&
      curve.b === toBigInt(readOctets(b, "the curve's b")) &&
      isGenerator(curve, readOctets(generator, "the curve's generator")) &&
      curve.n === readUnsigned(order, "the curve's order") &&
      (cofactor === undefined || readUnsigned(cofactor, "the curve's cofactor") === 1n),
  );
}

function parseCurve(parameters: Tlv | undefined): Curve {
  const oid = parameters?.tag === Tag.Oid ? readOid(parameters, 'the curve') : undefined;
  const curve = oid ? STANDARDIZED_CURVES.find((known) => known.oid === oid) : findExplicitCurve(parameters);
  if (!curve) {
    const cause = oid ? `the curve ${oid} is not supported` : 'the explicit parameters are not those of a known curve';
    throw new FormatError('unsupported', cause);
  }
  return curve;
}

const knownCurve = remembered((parameters) => parseCurve(parseTlv(parameters)));

/** X9.42 has p, g, q. PKCS #3 has p, g and perhaps an exponent length, which is only advice. */
function parseDhGroup(parameters: Tlv | undefined, hasOrder: boolean): DhGroup {
  const [prime, generator, order] = readSequence(parameters, 'the DH parameters');
  const p = readUnsigned(prime, 'the DH modulus');
  const g = readUnsigned(generator, 'the DH generator');
  const q = hasOrder ? readUnsigned(order, 'the DH order') : undefined;
  if (bitLength(p) > MAX_DH_BITS) {
    throw new FormatError('too-large', `the DH modulus has more than ${MAX_DH_BITS} bits`);
  }
  if (bitLength(p) < MIN_DH_BITS || (q !== undefined && bitLength(q) < MIN_DH_ORDER_BITS)) {
    throw new FormatError('unsupported', 'the DH group is too small');
  }
  if (p % 2n === 0n || g < 2n || g > p - 2n || (q !== undefined && (p - 1n) % q !== 0n)) {
    throw new FormatError('malformed', 'the DH parameters do not form a group');
  }
  const known = RFC_5114_GROUPS.find((group) => group.p === p && group.g === g && group.q === (q ?? group.q));
  return known ?? (q === undefined ? { p, g } : { p, g, q });
}

/** Reads the AlgorithmIdentifier of an EC or DH key, or of a PACEDomainParameterInfo. */
export function parseDomainParameters(algorithmIdentifier: Tlv): DomainParameters {
  const [algorithm, parameters] = readSequence(algorithmIdentifier, 'the key algorithm');
  const oid = readOid(algorithm, 'the key algorithm');
  switch (oid) {
    case KeyOid.ec:
      return { type: 'ec', curve: parameters ? knownCurve(parameters.raw) : parseCurve(parameters) };
    case KeyOid.dhX942:
    case KeyOid.dhPkcs3:
      return { type: 'dh', group: parseDhGroup(parameters, oid === KeyOid.dhX942) };
    case KeyOid.standardized: {
      const id = readSmallInteger(parameters, 'the parameter identifier');
      const domain = standardizedParameters(id);
      if (!domain) {
        throw new FormatError('unsupported', `there are no standardized domain parameters ${id}`);
      }
      return domain;
    }
    default:
      throw new FormatError('unsupported', `the key algorithm ${oid} is not supported`);
  }
}
