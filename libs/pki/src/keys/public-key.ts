import { ECDH, type KeyObject, createPublicKey } from 'node:crypto';
import {
  Tag,
  type Tlv,
  der,
  expectTag,
  parseTlv,
  readBits,
  readOid,
  readSequence,
  readUnsigned,
} from '../asn1/index.js';
import { attempt } from '../attempt.js';
import { bitLength, toHex } from '../bytes.js';
import { FormatError } from '../errors.js';
import { hash } from './algorithms.js';
import { encodePoint, parseDomainParameters } from './domain.js';
import { dhPower } from './modular.js';
import { KeyOid } from './oids.js';
import { decodePoint } from './points.js';
import type { Curve, DhGroup, KeyOutline, PublicKey } from './types.js';

/** The largest CSCA key in use has 6144 bits. The limits keep one verification to a few milliseconds. */
const RSA_BITS = { min: 512, max: 8192 };
const MAX_RSA_EXPONENT_BITS = 256;
const DSA_BITS = { min: 1000, max: 4096 };
const EDWARDS = { ed25519: { length: 32, bits: 255 }, ed448: { length: 57, bits: 448 } };

/** A key, and the one encoding that all its encodings share. */
interface Decoded {
  readonly key: PublicKey;
  readonly canonical: () => Buffer;
}

const spkiOf = (bits: Buffer, ...algorithm: Buffer[]): Buffer =>
  der.sequence(der.sequence(...algorithm), der.bits(bits));

/** An import costs more than parsing the whole certificate, and most keys of a trust list are never used. */
class ImportedOnUse {
  readonly #encode: () => Buffer;
  readonly #form: 'spki' | 'pkcs1';
  #imported: KeyObject | undefined;

  constructor(encode: () => Buffer, form: 'spki' | 'pkcs1') {
    this.#encode = encode;
    this.#form = form;
  }

  get keyObject(): KeyObject {
    try {
      return (this.#imported ??= createPublicKey({ key: this.#encode(), format: 'der', type: this.#form }));
    } catch (cause) {
      throw new FormatError('malformed', 'the public key cannot be imported', { cause });
    }
  }
}

function importedOnUse<T extends object>(
  fields: T,
  encode: () => Buffer,
  form: 'spki' | 'pkcs1' = 'spki',
): T & ImportedOnUse {
  return Object.assign(new ImportedOnUse(encode, form), fields);
}

function boundedBits(modulus: bigint, { min, max }: { min: number; max: number }, what: string): number {
  const bits = bitLength(modulus);
  if (bits < min || bits > max) {
    throw new FormatError(bits > max ? 'too-large' : 'unsupported', `${what} has ${bits} bits, not ${min} to ${max}`);
  }
  return bits;
}

function decodeRsa(bytes: Buffer, pssOnly: boolean): Decoded {
  const [n, e] = readSequence(parseTlv(bytes), 'the RSA key');
  const modulus = readUnsigned(n, 'the RSA modulus');
  const exponent = readUnsigned(e, 'the RSA exponent');
  const bits = boundedBits(modulus, RSA_BITS, 'the RSA modulus');
  if (bitLength(exponent) > MAX_RSA_EXPONENT_BITS) {
    throw new FormatError('too-large', `the RSA exponent has more than ${MAX_RSA_EXPONENT_BITS} bits`);
  }
  if (exponent < 3n || exponent % 2n === 0n || modulus % 2n === 0n) {
    throw new FormatError('malformed', 'the RSA modulus or exponent is even, or the exponent is 1');
  }
  const pkcs1 = (): Buffer => der.sequence(der.integer(modulus), der.integer(exponent));
  return {
    key: importedOnUse({ type: 'rsa', bits, modulus, pssOnly } as const, pkcs1, 'pkcs1'),
    canonical: () => spkiOf(pkcs1(), der.oid(KeyOid.rsa), der.null()),
  };
}

/** RFC 3279 §2.3.2: a DSA key without parameters has those of its issuer's key. */
function inheritedDsaParameters(issuerKey: PublicKey | undefined): Tlv | undefined {
  if (issuerKey?.type !== 'dsa') {
    return undefined;
  }
  const [algorithm] = readSequence(parseTlv(issuerKey.keyObject.export({ format: 'der', type: 'spki' })), 'a key');
  return readSequence(algorithm, 'a key')[1];
}

function decodeDsa(bytes: Buffer, parameters: Tlv | undefined): Decoded {
  const [prime, order, generator] = readSequence(parameters, 'the DSA parameter set');
  const p = readUnsigned(prime, 'the DSA modulus');
  const q = readUnsigned(order, 'the DSA order');
  const g = readUnsigned(generator, 'the DSA generator');
  const y = readUnsigned(parseTlv(bytes), 'the DSA key');
  const bits = boundedBits(p, DSA_BITS, 'the DSA modulus');
  boundedBits(q, { min: 160, max: 256 }, 'the DSA order');
  if (g < 2n || g >= p || y < 2n || y >= p) {
    throw new FormatError('malformed', 'the DSA key or generator is out of range');
  }
  const canonical = (): Buffer =>
    spkiOf(der.integer(y), der.oid(KeyOid.dsa), der.sequence(...[p, q, g].map((n) => der.integer(n))));
  return { key: importedOnUse({ type: 'dsa', bits } as const, canonical), canonical };
}

function decodeEdwards(bytes: Buffer, type: keyof typeof EDWARDS): Decoded {
  const { length, bits } = EDWARDS[type];
  if (bytes.length !== length) {
    throw new FormatError('malformed', `an ${type} key has ${length} bytes, not ${bytes.length}`);
  }
  const canonical = (): Buffer => spkiOf(bytes, der.oid(KeyOid[type]));
  return { key: importedOnUse({ type, bits }, canonical), canonical };
}

function uncompressed(curve: Curve, bytes: Buffer): Buffer {
  try {
    return bytes[0] === 2 || bytes[0] === 3 ? (ECDH.convertKey(bytes, curve.opensslName) as Buffer) : bytes;
  } catch (cause) {
    throw new FormatError('malformed', `the point is not on ${curve.name}`, { cause });
  }
}

function decodeEc(bytes: Buffer, curve: Curve): Decoded {
  const point = decodePoint(curve, uncompressed(curve, bytes));
  const canonical = (): Buffer => spkiOf(encodePoint(curve, point), der.oid(KeyOid.ec), der.oid(curve.oid));
  return { key: importedOnUse({ type: 'ec', bits: bitLength(curve.n), curve, point } as const, canonical), canonical };
}

function decodeDh(bytes: Buffer, group: DhGroup): Decoded {
  const { p, g } = group;
  const y = readUnsigned(parseTlv(bytes), 'the DH key');
  if (y < 2n || y > p - 2n) {
    throw new FormatError('malformed', 'the DH key is not in its group');
  }
  return {
    key: { type: 'dh', bits: bitLength(p), group, y },
    canonical: () => spkiOf(der.integer(y), der.oid(KeyOid.dhPkcs3), der.sequence(der.integer(p), der.integer(g))),
  };
}

function decode(spki: Buffer, issuerKey?: PublicKey): Decoded {
  const [first, subjectPublicKey] = readSequence(parseTlv(spki), 'the public key');
  const algorithm = expectTag(first, Tag.Sequence, 'the key algorithm');
  const [id, parameters] = algorithm.children();
  const oid = readOid(id, 'the key algorithm');
  const bytes = readBits(subjectPublicKey, 'the public key');
  switch (oid) {
    case KeyOid.rsa:
    case KeyOid.rsaPss:
      return decodeRsa(bytes, oid === KeyOid.rsaPss);
    case KeyOid.dsa:
      return decodeDsa(bytes, parameters?.tag === Tag.Sequence ? parameters : inheritedDsaParameters(issuerKey));
    case KeyOid.ed25519:
      return decodeEdwards(bytes, 'ed25519');
    case KeyOid.ed448:
      return decodeEdwards(bytes, 'ed448');
    default: {
      const domain = parseDomainParameters(algorithm);
      return domain.type === 'ec' ? decodeEc(bytes, domain.curve) : decodeDh(bytes, domain.group);
    }
  }
}

/** Reads and validates a SubjectPublicKeyInfo. `issuerKey` lends its parameters to a DSA key that has none. */
export function parsePublicKey(spki: Buffer, issuerKey?: PublicKey): PublicKey {
  const { key } = decode(spki, issuerKey);
  // RFC 2631 §2.1.5.
  if (key.type === 'dh' && key.group.q !== undefined && dhPower(key.group, key.y, key.group.q) !== 1n) {
    throw new FormatError('malformed', 'the DH key is not in its group');
  }
  return key;
}

/** For naming a key or choosing among several. It leaves out the test of a DH key's order, which can take 20 ms. */
export function outlineKey(spki: Buffer): KeyOutline {
  return decode(spki).key;
}

/** As `parsePublicKey`, for a certificate. A DH key signs nothing, and a document could bring dozens at 40 ms each to validate. */
export function parseSigningKey(spki: Buffer, issuerKey?: PublicKey): PublicKey {
  const { key } = decode(spki, issuerKey);
  if (key.type === 'dh') {
    throw new FormatError('unsupported', 'a Diffie-Hellman key cannot sign');
  }
  return key;
}

/**
 * Names a key however it is encoded: SHA-256, in upper-case hex, of its SubjectPublicKeyInfo with a named curve and an
 * uncompressed point, or with rsaEncryption. A key that cannot be read is hashed as it is.
 */
export function keyFingerprint(spki: Buffer): string {
  const canonical = attempt(() => decode(spki).canonical());
  return toHex(hash('sha256', canonical instanceof FormatError ? spki : canonical));
}
