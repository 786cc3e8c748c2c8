import { createHash, hash as hashOnce } from 'node:crypto';
import { Tag, type Tlv, expectTag, parseTlv, readOid, readSequence, readSmallInteger } from '../asn1/index.js';
import { FormatError } from '../errors.js';
import { remembered } from '../remembered.js';
import { KeyOid } from './oids.js';
import type { HashName, SignatureAlgorithm } from './types.js';

export const HASH_OIDS: Readonly<Record<HashName, string>> = {
  sha1: '1.3.14.3.2.26',
  sha224: '2.16.840.1.101.3.4.2.4',
  sha256: '2.16.840.1.101.3.4.2.1',
  sha384: '2.16.840.1.101.3.4.2.2',
  sha512: '2.16.840.1.101.3.4.2.3',
  ripemd160: '1.3.36.3.2.1',
};
export const HASH_BYTES: Readonly<Record<HashName, number>> = {
  sha1: 20,
  sha224: 28,
  sha256: 32,
  sha384: 48,
  sha512: 64,
  ripemd160: 20,
};
const HASHES = new Map(Object.entries(HASH_OIDS).map(([name, oid]) => [oid, name as HashName]));

const rsa = (hash: HashName): SignatureAlgorithm => ({ scheme: 'rsa-pkcs1', hash });
const dsa = (hash: HashName): SignatureAlgorithm => ({ scheme: 'dsa', hash });
const ecdsa = (hash: HashName): SignatureAlgorithm => ({ scheme: 'ecdsa', hash, format: 'der' });
const ecdsaPlain = (hash: HashName): SignatureAlgorithm => ({ scheme: 'ecdsa', hash, format: 'plain' });

const SIGNATURES = new Map<string, SignatureAlgorithm>([
  ['1.2.840.113549.1.1.5', rsa('sha1')],
  ['1.3.14.3.2.29', rsa('sha1')],
  ['1.2.840.113549.1.1.14', rsa('sha224')],
  ['1.2.840.113549.1.1.11', rsa('sha256')],
  ['1.2.840.113549.1.1.12', rsa('sha384')],
  ['1.2.840.113549.1.1.13', rsa('sha512')],
  ['1.3.36.3.3.1.2', rsa('ripemd160')],
  ['1.2.840.10040.4.3', dsa('sha1')],
  ['2.16.840.1.101.3.4.3.1', dsa('sha224')],
  ['2.16.840.1.101.3.4.3.2', dsa('sha256')],
  ['2.16.840.1.101.3.4.3.3', dsa('sha384')],
  ['2.16.840.1.101.3.4.3.4', dsa('sha512')],
  ['1.2.840.10045.4.1', ecdsa('sha1')],
  ['1.2.840.10045.4.3.1', ecdsa('sha224')],
  ['1.2.840.10045.4.3.2', ecdsa('sha256')],
  ['1.2.840.10045.4.3.3', ecdsa('sha384')],
  ['1.2.840.10045.4.3.4', ecdsa('sha512')],
  ['0.4.0.127.0.7.1.1.4.1.1', ecdsaPlain('sha1')],
  ['0.4.0.127.0.7.1.1.4.1.2', ecdsaPlain('sha224')],
  ['0.4.0.127.0.7.1.1.4.1.3', ecdsaPlain('sha256')],
  ['0.4.0.127.0.7.1.1.4.1.4', ecdsaPlain('sha384')],
  ['0.4.0.127.0.7.1.1.4.1.5', ecdsaPlain('sha512')],
  ['0.4.0.127.0.7.1.1.4.1.6', ecdsaPlain('ripemd160')],
  [KeyOid.ed25519, { scheme: 'eddsa' }],
  [KeyOid.ed448, { scheme: 'eddsa' }],
]);

/** In CMS a key's identifier may stand for the signature algorithm, with the signer's digest (RFC 3370 §3). */
const KEY_ALGORITHMS = new Map<string, (hash: HashName) => SignatureAlgorithm>([
  [KeyOid.rsa, rsa],
  [KeyOid.dsa, dsa],
  [KeyOid.ec, ecdsa],
]);

export function hash(name: HashName, ...parts: readonly Buffer[]): Buffer {
  const [only] = parts;
  return only && parts.length === 1
    ? hashOnce(name, only, 'buffer')
    : parts.reduce((state, part) => state.update(part), createHash(name)).digest();
}

/** Compares as text: Node gives each Buffer that it returns memory of its own, which costs more than a short hash. */
export function hasDigest(name: HashName, data: Buffer, digest: Buffer): boolean {
  return hashOnce(name, data, 'hex') === digest.toString('hex');
}

/** The algorithm of an identifier that needs no parameters. */
export function signatureAlgorithmFromOid(oid: string): SignatureAlgorithm | undefined {
  return SIGNATURES.get(oid);
}

/** Some signers put a signature algorithm where the digest belongs. It names its digest just as well. */
export function parseHashAlgorithm(algorithmIdentifier: Tlv): HashName {
  const oid = readOid(readSequence(algorithmIdentifier, 'the hash algorithm')[0], 'the hash algorithm');
  const signature = SIGNATURES.get(oid);
  const name = signature && 'hash' in signature ? signature.hash : HASHES.get(oid);
  if (!name) {
    throw new FormatError('unsupported', `the hash algorithm ${oid} is not supported`);
  }
  return name;
}

function parseMaskHash(maskAlgorithm: Tlv): HashName {
  const [id, maskHash] = readSequence(maskAlgorithm, 'the PSS mask function');
  if (readOid(id, 'the PSS mask function') !== KeyOid.mgf1) {
    throw new FormatError('unsupported', 'the PSS mask function is not MGF1');
  }
  return parseHashAlgorithm(expectTag(maskHash, Tag.Sequence, 'the PSS mask hash'));
}

/** RFC 4055 §3.1, with its defaults. */
function parsePss(parameters: Tlv | undefined): SignatureAlgorithm {
  const fields = readSequence(parameters, 'the PSS parameter set');
  const [digest, mask, salt, trailer] = [0xa0, 0xa1, 0xa2, 0xa3].map(
    (tag) => fields.find((field) => field.tag === tag)?.children()[0],
  );
  if (trailer && readSmallInteger(trailer, 'the PSS trailer') !== 1) {
    throw new FormatError('unsupported', 'the PSS trailer is not BC');
  }
  return {
    scheme: 'rsa-pss',
    hash: digest ? parseHashAlgorithm(digest) : 'sha1',
    mgfHash: mask ? parseMaskHash(mask) : 'sha1',
    saltLength: salt ? readSmallInteger(salt, 'the PSS salt length') : 20,
  };
}

const knownPss = remembered((parameters) => parsePss(parseTlv(parameters)));

/** `digest` is a CMS signer's digest algorithm, for an identifier that names none. */
export function parseSignatureAlgorithm(algorithmIdentifier: Tlv, digest?: HashName): SignatureAlgorithm {
  const [id, parameters] = readSequence(algorithmIdentifier, 'the signature algorithm');
  const oid = readOid(id, 'the signature algorithm');
  if (oid === KeyOid.rsaPss) {
    return parameters ? knownPss(parameters.raw) : parsePss(parameters);
  }
  const algorithm = SIGNATURES.get(oid) ?? (digest && KEY_ALGORITHMS.get(oid)?.(digest));
  if (!algorithm) {
    throw new FormatError('unsupported', `the signature algorithm ${oid} is not supported`);
  }
  return algorithm;
}
