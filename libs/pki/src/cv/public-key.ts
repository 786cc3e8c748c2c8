// Public key data objects, TR-03110-3 §D.3.
import { Tag, type Tlv, der, encodeTlv, parseTlv, readBits, readOid, readUnsigned } from '../asn1/index.js';
import { attempt } from '../attempt.js';
import { fromBigInt, toBigInt } from '../bytes.js';
import { FormatError } from '../errors.js';
import { type Curve, type PublicKey, encodePoint, parsePublicKey, verifySignature } from '../keys/index.js';
import { KeyOid } from '../keys/oids.js';
import { CV_ALGORITHMS, type CvAlgorithm, acceptedForms } from './algorithms.js';
import { CvTag, Fields } from './tags.js';

export interface CvPublicKey {
  /** The whole `7F49` object, as it was received. */
  readonly encoded: Buffer;
  /** Names the key's use as well as its form. */
  readonly oid: string;
  /** Absent from a key that does not sign, such as a sector's. */
  readonly algorithm: CvAlgorithm | undefined;
  /** The point, modulus or public value: it names the key even when the curve is not known. */
  readonly value: Buffer;
  /** An EC key that leaves its domain parameters to its issuer. */
  readonly inherits: boolean;
  /** Absent while the domain parameters are not known, and from a key that cannot be used. */
  readonly key: PublicKey | undefined;
  /** Why there is no `key`. */
  readonly problem?: string;
}

const integer = ({ value }: Tlv): Buffer => der.integer(toBigInt(value));
const spkiOf = (bits: Buffer, ...algorithm: Buffer[]): Buffer =>
  der.sequence(der.sequence(...algorithm), der.bits(bits));

/** The key as a SubjectPublicKeyInfo, so that one reader validates all keys. */
interface Form {
  readonly value: Buffer;
  readonly inherits?: boolean;
  readonly spki: Buffer | undefined;
}

function rsaForm(fields: Fields): Form {
  const [n, e] = [fields.take(0x81, 'the modulus'), fields.take(0x82, 'the exponent')];
  const spki = spkiOf(der.sequence(integer(n), integer(e)), der.oid(KeyOid.rsa), der.null());
  return { value: fromBigInt(toBigInt(n.value)), spki };
}

function dhForm(fields: Fields): Form {
  const [p, q, g] = [
    fields.take(0x81, 'the modulus'),
    fields.take(0x82, 'the order'),
    fields.take(0x83, 'the generator'),
  ];
  const y = fields.take(0x84, 'the public value');
  const spki = spkiOf(integer(y), der.oid(KeyOid.dhX942), der.sequence(integer(p), integer(g), integer(q)));
  return { value: fromBigInt(toBigInt(y.value)), spki };
}

function ecForm(fields: Fields, inherited: Curve | undefined): Form {
  const prime = fields.optional(0x81);
  if (!prime) {
    const { value } = fields.take(0x86, 'the public point');
    return { value, inherits: true, spki: inherited && spkiOf(value, der.oid(KeyOid.ec), der.oid(inherited.oid)) };
  }
  const [a, b] = [fields.take(0x82, "the curve's a"), fields.take(0x83, "the curve's b")];
  const [base, order] = [fields.take(0x84, 'the base point'), fields.take(0x85, "the base point's order")];
  const { value } = fields.take(0x86, 'the public point');
  const cofactor = fields.optional(0x87);
  const parameters = der.sequence(
    der.integer(1),
    der.sequence(der.oid(KeyOid.primeField), integer(prime)),
    der.sequence(der.octets(a.value), der.octets(b.value)),
    der.octets(base.value),
    integer(order),
    ...(cofactor ? [integer(cofactor)] : []),
  );
  return { value, spki: spkiOf(value, der.oid(KeyOid.ec), parameters) };
}

/** Reads a whole `7F49` object. An EC key without domain parameters takes those of `issuerKey` (§D.3.3). */
export function decodeCvPublicKey(encoded: Buffer, issuerKey?: CvPublicKey): CvPublicKey {
  const object = parseTlv(encoded);
  const fields = new Fields(object, CvTag.PublicKey, 'the public key');
  const oid = readOid(fields.take(Tag.Oid, "the key's algorithm"), "the key's algorithm");
  const algorithm = CV_ALGORITHMS.find((known) => known.oid === oid);
  const isEc = algorithm ? algorithm.scheme === 'ecdsa' : object.find(0x86) !== undefined;
  const curve = issuerKey?.key?.type === 'ec' ? issuerKey.key.curve : undefined;
  const form = isEc ? ecForm(fields, curve) : !algorithm && object.find(0x84) ? dhForm(fields) : rsaForm(fields);
  fields.end();

  const { value, spki, inherits = false } = form;
  const key = spki ? attempt(() => parsePublicKey(spki)) : new FormatError('unsupported', "its curve is its issuer's");
  const known = { encoded, oid, algorithm, value, inherits };
  return key instanceof FormatError ? { ...known, key: undefined, problem: key.message } : { ...known, key };
}

function rsaExponent(key: Extract<PublicKey, { type: 'rsa' }>): bigint {
  const [, bits] = parseTlv(key.keyObject.export({ type: 'spki', format: 'der' })).children();
  return readUnsigned(parseTlv(readBits(bits, 'the key')).children()[1], 'the exponent');
}

function keyObjects(key: PublicKey, domainParameters: boolean): Buffer[] {
  const numbers = (...values: bigint[]): Buffer[] =>
    values.map((value, index) => encodeTlv(0x81 + index, fromBigInt(value)));
  if (key.type === 'rsa') {
    return numbers(key.modulus, rsaExponent(key));
  }
  if (key.type === 'dh' && key.group.q !== undefined) {
    return numbers(key.group.p, key.group.q, key.group.g, key.y);
  }
  if (key.type !== 'ec') {
    throw new TypeError(`a key of type ${key.type} has no card-verifiable form`);
  }
  const { curve } = key;
  const point = encodeTlv(0x86, encodePoint(curve, key.point));
  const generator = [encodeTlv(0x84, encodePoint(curve, curve.g)), encodeTlv(0x85, fromBigInt(curve.n))];
  return domainParameters
    ? [...numbers(curve.p, curve.a, curve.b), ...generator, point, encodeTlv(0x87, Buffer.of(1))]
    : [point];
}

/** The whole `7F49` object. Only an EC key can leave out its domain parameters. */
export function encodeCvPublicKey(oid: string, key: PublicKey, { domainParameters = true } = {}): Buffer {
  return encodeTlv(CvTag.PublicKey, der.oid(oid), ...keyObjects(key, domainParameters));
}

/** Finds among many keys the one that a certificate or request names. Of equal ones, the first. */
export function cvKeyFinder<T extends { readonly publicKey: PublicKey }>(
  holders: readonly T[],
): (cvKey: CvPublicKey) => T | undefined {
  const byValue = new Map<bigint, T[]>();
  for (const holder of holders) {
    const key = holder.publicKey;
    const value =
      key.type === 'ec' ? toBigInt(encodePoint(key.curve, key.point)) : key.type === 'rsa' ? key.modulus : 0n;
    byValue.set(value, [...(byValue.get(value) ?? []), holder]);
  }
  return (cvKey) => byValue.get(toBigInt(cvKey.value))?.find(({ publicKey }) => isSameCvKey(cvKey, publicKey));
}

/** Whether both are one key. An EC key whose curve is not known yet is told by its point. */
export function isSameCvKey(cvKey: CvPublicKey, key: PublicKey): boolean {
  if (key.type === 'ec') {
    const fits = cvKey.key ? cvKey.key.type === 'ec' && cvKey.key.curve.name === key.curve.name : cvKey.inherits;
    return fits && cvKey.value.equals(encodePoint(key.curve, key.point));
  }
  const other = cvKey.key;
  return (
    key.type === 'rsa' &&
    other?.type === 'rsa' &&
    other.modulus === key.modulus &&
    rsaExponent(other) === rsaExponent(key)
  );
}

/** With the algorithm that the key names. Never throws; a key whose curve is not known verifies nothing. */
export function verifyCvSignature(
  { algorithm, key }: Pick<CvPublicKey, 'algorithm' | 'key'>,
  data: Buffer,
  signature: Buffer,
): boolean {
  return (
    !!algorithm &&
    !!key &&
    acceptedForms(algorithm, key.bits).some((form) => verifySignature(form, key, data, signature))
  );
}
