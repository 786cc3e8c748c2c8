// COSE_Key (RFC 9053 §7) for the curves of ISO 18013-5 Table 22.
import { ECDH, type KeyObject, createPublicKey } from 'node:crypto';
import { der } from '../asn1/index.js';
import { bitLength } from '../bytes.js';
import { type CborInput, type CborItem, type CborMap, cborBytes, cborInteger, cborMap } from '../cbor/index.js';
import { FormatError } from '../errors.js';
import { CURVES, type Curve, type PublicKey, decodePoint, parsePublicKey } from '../keys/index.js';
import { KeyOid } from '../keys/oids.js';
import { COSE_CURVES, type CoseCurveName } from './key-curves.js';

/** A public key that has been validated. Its coordinates have the full width of the curve. */
export interface CoseKey {
  readonly curve: CoseCurveName;
  readonly x: Buffer;
  /** Absent for X25519, X448, Ed25519 and Ed448. */
  readonly y?: Buffer;
}

export const CoseKeyLabel = { Type: 1, Curve: -1, X: -2, Y: -3, D: -4 } as const;
const KeyType = { Okp: 1, Ec2: 2 } as const;
const PointForm = { EvenY: 2, OddY: 3, Uncompressed: 4 } as const;

const CURVES_BY_ID = new Map(Object.entries(COSE_CURVES).map(([name, { id }]) => [id, name as CoseCurveName]));

/** The curve's equation, unless its keys have a single coordinate. */
export function weierstrassCurve(name: CoseCurveName): Curve | undefined {
  return (CURVES as Partial<Record<CoseCurveName, Curve>>)[name];
}

export function coseKeyCurve(map: CborMap): CoseCurveName {
  const id = cborInteger(map.get(CoseKeyLabel.Curve), "the key's curve");
  const name = CURVES_BY_ID.get(id);
  if (name === undefined) {
    throw new FormatError('unsupported', `COSE curve ${id} is not in ISO 18013-5 Table 22`);
  }
  if (
    cborInteger(map.get(CoseKeyLabel.Type), "the key's type") !== (weierstrassCurve(name) ? KeyType.Ec2 : KeyType.Okp)
  ) {
    throw new FormatError('malformed', `the key's type does not go with ${name}`);
  }
  return name;
}

/** Libraries that hold a coordinate as a number drop its leading zeros, or put a sign byte before it. */
function coordinate(item: CborItem | undefined, { name, size }: Curve): Buffer {
  const bytes = cborBytes(item, "the key's coordinate");
  if (bytes.length <= size) {
    return bytes.length === size ? bytes : Buffer.concat([Buffer.alloc(size - bytes.length), bytes]);
  }
  if (bytes.length === size + 1 && bytes[0] === 0) {
    return bytes.subarray(1);
  }
  throw new FormatError('malformed', `a coordinate is too long for ${name}`);
}

function decompress(curve: Curve, x: Buffer, odd: boolean): Buffer {
  try {
    const compressed = Buffer.concat([Buffer.of(odd ? PointForm.OddY : PointForm.EvenY), x]);
    return (ECDH.convertKey(compressed, curve.opensslName) as Buffer).subarray(1 + curve.size);
  } catch (cause) {
    throw new FormatError('malformed', `the point is not on ${curve.name}`, { cause });
  }
}

function publicBytes({ x, y }: CoseKey): Buffer {
  return y === undefined ? x : Buffer.concat([Buffer.of(PointForm.Uncompressed), x, y]);
}

/** Reads a public key, and refuses a point that is not on its curve. Other parameters are ignored (§9.1.5.2). */
export function parseCoseKey(item: CborItem | undefined): CoseKey {
  const map = cborMap(item, 'COSE_Key');
  const name = coseKeyCurve(map);
  const curve = weierstrassCurve(name);
  if (curve === undefined) {
    const x = cborBytes(map.get(CoseKeyLabel.X), "the key's coordinate");
    if (x.length !== COSE_CURVES[name].size) {
      throw new FormatError('malformed', `an ${name} key has ${COSE_CURVES[name].size} bytes, not ${x.length}`);
    }
    return { curve: name, x };
  }
  const x = coordinate(map.get(CoseKeyLabel.X), curve);
  const given = map.get(CoseKeyLabel.Y);
  const y = given?.type === 'boolean' ? decompress(curve, x, given.value) : coordinate(given, curve);
  const key = { curve: name, x, y };
  decodePoint(curve, publicBytes(key));
  return key;
}

/** A COSE_Key, for `encodeCbor`. EReaderKey must not be compressed (§9.1.5.2). */
export function encodeCoseKey({ curve, x, y }: CoseKey, { compressed = false } = {}): CborInput {
  const map = new Map<number, CborInput>([
    [CoseKeyLabel.Type, y === undefined ? KeyType.Okp : KeyType.Ec2],
    [CoseKeyLabel.Curve, COSE_CURVES[curve].id],
    [CoseKeyLabel.X, x],
  ]);
  return y === undefined ? map : map.set(CoseKeyLabel.Y, compressed ? y.readUInt8(y.length - 1) % 2 === 1 : y);
}

/** The AlgorithmIdentifier of the curve's keys: RFC 5480, RFC 8410. */
export function keyAlgorithm(name: CoseCurveName): Buffer {
  const oid = der.oid(COSE_CURVES[name].oid);
  return weierstrassCurve(name) ? der.sequence(der.oid(KeyOid.ec), oid) : der.sequence(oid);
}

/** The key as a SubjectPublicKeyInfo. */
export function coseKeySpki(key: CoseKey): Buffer {
  return der.sequence(keyAlgorithm(key.curve), der.bits(publicBytes(key)));
}

/** On Node 20 a P-256 key imports in half the time from a JWK. For the larger curves that is the slower way. */
export function importCoseKey(key: CoseKey): KeyObject {
  const { curve, x, y } = key;
  return curve === 'P-256'
    ? createPublicKey({
        key: { kty: 'EC', crv: curve, x: x.toString('base64url'), y: y?.toString('base64url') },
        format: 'jwk',
      })
    : createPublicKey({ key: coseKeySpki(key), format: 'der', type: 'spki' });
}

/** The key that verifies signatures; `undefined` for X25519 and X448, which cannot sign. */
export function verificationKey(key: CoseKey): PublicKey | undefined {
  const curve = weierstrassCurve(key.curve);
  if (curve === undefined) {
    return COSE_CURVES[key.curve].signs === undefined ? undefined : parsePublicKey(coseKeySpki(key));
  }
  const point = decodePoint(curve, publicBytes(key));
  return { type: 'ec', bits: bitLength(curve.n), curve, point, keyObject: importCoseKey(key) };
}
