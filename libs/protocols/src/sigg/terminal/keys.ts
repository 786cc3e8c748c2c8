// The public keys of authentication certificates (Annex B §1.7), and DSA and ELC signatures under them.
import { type KeyObject, sign, verify } from 'node:crypto';
import {
  type DhGroup,
  type ExplicitCurve,
  FormatError,
  type HashName,
  KeyOid,
  type Point,
  Tag,
  bitLength,
  der,
  explicitCurveKey,
  explicitCurveOf,
  fromBigInt,
  parseExplicitCurve,
  parsePublicKey,
  parseTlv,
  readOid,
  readSequence,
  readUnsigned,
  toBigInt,
} from '#pki';

interface Common {
  readonly bits: number;
  readonly keyObject: KeyObject;
}

export type RsaAuthKey = Common & { readonly type: 'rsa'; readonly modulus: bigint };
/** `size` is L.p, or L.F: the length in which a number of the group is written. */
export type DsaAuthKey = Common & { readonly type: 'dsa'; readonly group: Required<DhGroup>; readonly size: number };
export type EcAuthKey = Common & { readonly type: 'ec'; readonly curve: ExplicitCurve; readonly size: number };
export type AuthKey = RsaAuthKey | DsaAuthKey | EcAuthKey;

/** Annex D §4: a signature has at least 40 bytes. */
const MIN_ORDER_BITS = 160;
const bytesFor = (value: bigint): number => Math.ceil(bitLength(value) / 8);

/** x ‖ y, without the 04 that X9.62 puts in front. */
export function pointOf(bytes: Buffer): Point {
  const middle = bytes.length >> 1;
  return { x: toBigInt(bytes.subarray(0, middle)), y: toBigInt(bytes.subarray(middle)) };
}

export function ecKey(curve: ExplicitCurve, point: Buffer): EcAuthKey {
  const bits = bitLength(curve.n);
  if (bits < MIN_ORDER_BITS) {
    throw new FormatError('unsupported', `the curve's order has fewer than ${MIN_ORDER_BITS} bits`);
  }
  return { type: 'ec', bits, curve, size: point.length >> 1, keyObject: explicitCurveKey(curve, pointOf(point)) };
}

export function rsaKey(n: bigint, e: bigint): AuthKey {
  const key = der.sequence(der.integer(n), der.integer(e));
  return keyOfSpki(der.sequence(der.sequence(der.oid(KeyOid.rsa), der.null()), der.bits(key)));
}

export function dsaKey({ p, q, g }: Required<DhGroup>, y: bigint): AuthKey {
  const parameters = der.sequence(...[p, q, g].map((value) => der.integer(value)));
  return keyOfSpki(der.sequence(der.sequence(der.oid(KeyOid.dsa), parameters), der.bits(der.integer(y))));
}

export function keyOfSpki(spki: Buffer): AuthKey {
  const [algorithm, bits] = readSequence(parseTlv(spki), 'the public key');
  const [id, parameters] = readSequence(algorithm, 'the key algorithm');
  if (readOid(id, 'the key algorithm') === KeyOid.ec && parameters?.tag === Tag.Sequence) {
    return ecKey(parseExplicitCurve(parameters), bits?.value.subarray(2) ?? Buffer.alloc(0));
  }
  const key = parsePublicKey(spki);
  switch (key.type) {
    case 'rsa':
      return { type: 'rsa', bits: key.bits, modulus: key.modulus, keyObject: key.keyObject };
    case 'dsa': {
      const [p = 0n, q = 0n, g = 0n] = readSequence(parameters, 'the DSA parameters').map((one) =>
        readUnsigned(one, 'a DSA parameter'),
      );
      return { type: 'dsa', bits: key.bits, group: { p, q, g }, size: bytesFor(p), keyObject: key.keyObject };
    }
    case 'ec':
      return {
        type: 'ec',
        bits: key.bits,
        curve: explicitCurveOf(key.curve),
        size: key.curve.size,
        keyObject: key.keyObject,
      };
    default:
      throw new FormatError('unsupported', 'the key is not for RSA, DSA or ECDSA');
  }
}

/** The standard fixes only the length of r ‖ s, so the two are taken to be equally long. */
export function derSignature(plain: Buffer): Buffer | undefined {
  const { x: r, y: s } = pointOf(plain);
  return plain.length % 2 === 0 ? der.sequence(der.integer(r), der.integer(s)) : undefined;
}

export function verifyPlain(key: DsaAuthKey | EcAuthKey, name: HashName, data: Buffer, signature: Buffer): boolean {
  const encoded = derSignature(signature);
  try {
    return encoded !== undefined && verify(name, data, key.keyObject, encoded);
  } catch {
    return false;
  }
}

/** r ‖ s, each as long as q is in the certificate. */
export function signPlain(key: DsaAuthKey | EcAuthKey, privateKey: KeyObject, data: Buffer): Buffer {
  const size = key.type === 'dsa' ? bytesFor(key.group.q) : key.size;
  const numbers = readSequence(parseTlv(sign('sha1', data, privateKey)), 'a signature');
  return Buffer.concat(numbers.map((number) => fromBigInt(readUnsigned(number, 'a signature'), size)));
}

/** By a signature, since one EC key has many encodings. */
export function isPair(key: AuthKey, privateKey: KeyObject): boolean {
  const probe = Buffer.alloc(1);
  return (
    privateKey.asymmetricKeyType === key.type &&
    verify('sha256', probe, key.keyObject, sign('sha256', probe, privateKey))
  );
}
