import { type KeyObject, constants, createPublicKey, publicDecrypt, verify } from 'node:crypto';
import { der, encodeTlv, parseTlv, readBits, readSequence, readUnsigned } from '../asn1/index.js';
import { HASH_OIDS, hash } from './algorithms.js';
import { KeyOid } from './oids.js';
import type { HashName, PublicKey, SignatureAlgorithm } from './types.js';

type Pss = Extract<SignatureAlgorithm, { scheme: 'rsa-pss' }>;

/** Node has no option for MGF1's hash, but OpenSSL takes it from the parameters of an RSASSA-PSS key. */
function withPssParameters(key: KeyObject, { hash: digest, mgfHash, saltLength }: Pss): KeyObject {
  const identifier = (name: HashName): Buffer => der.sequence(der.oid(HASH_OIDS[name]), der.null());
  const parameters = der.sequence(
    encodeTlv(0xa0, identifier(digest)),
    encodeTlv(0xa1, der.sequence(der.oid(KeyOid.mgf1), identifier(mgfHash))),
    encodeTlv(0xa2, der.integer(saltLength)),
  );
  // Node 24 cannot export as PKCS #1 a key that it imported so.
  const bits = der.bits(readBits(parseTlv(key.export({ format: 'der', type: 'spki' })).children()[1], 'a key'));
  const spki = der.sequence(der.sequence(der.oid(KeyOid.rsaPss), parameters), bits);
  return createPublicKey({ key: spki, format: 'der', type: 'spki' });
}

function verifyPss(algorithm: Pss, plainKey: KeyObject, data: Buffer, signature: Buffer): boolean {
  const { hash: digest, mgfHash, saltLength } = algorithm;
  const key = mgfHash === digest ? plainKey : withPssParameters(plainKey, algorithm);
  return verify(digest, data, { key, padding: constants.RSA_PKCS1_PSS_PADDING, saltLength }, signature);
}

/** A DigestInfo may lack its NULL (RFC 8017 §B.1), which OpenSSL refuses. That block too is compared whole. */
function verifyPkcs1(digest: HashName, key: KeyObject, data: Buffer, signature: Buffer): boolean {
  return (
    verify(digest, data, key, signature) ||
    publicDecrypt(key, signature).equals(
      der.sequence(der.sequence(der.oid(HASH_OIDS[digest])), der.octets(hash(digest, data))),
    )
  );
}

/** Puts back the leading zeros that a signer dropped by treating the signature as a number. */
function padded(signature: Buffer, bits: number): Buffer {
  const missing = Math.ceil(bits / 8) - signature.length;
  return missing > 0 ? Buffer.concat([Buffer.alloc(missing), signature]) : signature;
}

/** The same r and s in strict DER: signers omit the sign byte, or pad to a fixed width. */
function strictDer(signature: Buffer): Buffer {
  const numbers = readSequence(parseTlv(signature), 'the signature');
  return der.sequence(...numbers.slice(0, 3).map((number) => der.integer(readUnsigned(number, 'the signature'))));
}

function verifyOrThrow(algorithm: SignatureAlgorithm, key: PublicKey, data: Buffer, signature: Buffer): boolean {
  switch (algorithm.scheme) {
    case 'rsa-pkcs1':
      return (
        key.type === 'rsa' &&
        !key.pssOnly &&
        verifyPkcs1(algorithm.hash, key.keyObject, data, padded(signature, key.bits))
      );
    case 'rsa-pss':
      return (
        key.type === 'rsa' &&
        algorithm.saltLength < key.bits / 8 &&
        verifyPss(algorithm, key.keyObject, data, padded(signature, key.bits))
      );
    case 'dsa':
      return key.type === 'dsa' && verify(algorithm.hash, data, key.keyObject, strictDer(signature));
    case 'ecdsa':
      return (
        key.type === 'ec' &&
        (algorithm.format === 'der'
          ? verify(algorithm.hash, data, key.keyObject, strictDer(signature))
          : verify(algorithm.hash, data, { key: key.keyObject, dsaEncoding: 'ieee-p1363' }, signature))
      );
    case 'eddsa':
      return (key.type === 'ed25519' || key.type === 'ed448') && verify(null, data, key.keyObject, signature);
  }
}

/** Never throws: a malformed signature, or an algorithm that does not fit the key, gives `false`. */
export function verifySignature(
  algorithm: SignatureAlgorithm,
  key: PublicKey,
  data: Buffer,
  signature: Buffer,
): boolean {
  try {
    return verifyOrThrow(algorithm, key, data, signature);
  } catch {
    return false;
  }
}
