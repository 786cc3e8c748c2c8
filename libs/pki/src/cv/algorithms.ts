// The signature algorithms of terminal authentication, TR-03110-3 §A.6.3 and §A.6.4.
import { type KeyObject, type SignKeyObjectInput, constants, sign } from 'node:crypto';
import { type HashName, type SignatureAlgorithm, hash } from '../keys/index.js';

export interface CvAlgorithm {
  /** Such as `ecdsa-sha256`, `rsa-pkcs1-sha1` or `rsa-pss-sha512`. */
  readonly name: string;
  readonly oid: string;
  readonly scheme: 'rsa-pkcs1' | 'rsa-pss' | 'ecdsa';
  readonly hash: HashName;
}

const row = (arcs: string, scheme: CvAlgorithm['scheme'], digest: HashName): CvAlgorithm => ({
  name: `${scheme}-${digest}`,
  oid: `0.4.0.127.0.7.2.2.2.${arcs}`,
  scheme,
  hash: digest,
});

export const CV_ALGORITHMS: readonly CvAlgorithm[] = [
  row('1.1', 'rsa-pkcs1', 'sha1'),
  row('1.2', 'rsa-pkcs1', 'sha256'),
  row('1.3', 'rsa-pss', 'sha1'),
  row('1.4', 'rsa-pss', 'sha256'),
  row('1.5', 'rsa-pkcs1', 'sha512'),
  row('1.6', 'rsa-pss', 'sha512'),
  row('2.1', 'ecdsa', 'sha1'),
  row('2.2', 'ecdsa', 'sha224'),
  row('2.3', 'ecdsa', 'sha256'),
  row('2.4', 'ecdsa', 'sha384'),
  row('2.5', 'ecdsa', 'sha512'),
];

/** Throws `RangeError` for a name that is not in `CV_ALGORITHMS`. */
export function cvAlgorithm(name: string): CvAlgorithm {
  const algorithm = CV_ALGORITHMS.find((known) => known.name === name);
  if (!algorithm) {
    throw new RangeError(`terminal authentication has no algorithm ${name}`);
  }
  return algorithm;
}

/** PSS has a salt as long as the digest (§A.6.3.1). OpenPACE signs with the longest that fits, which is no weaker. */
export function acceptedForms({ scheme, hash: digest }: CvAlgorithm, keyBits: number): SignatureAlgorithm[] {
  switch (scheme) {
    case 'ecdsa':
      return [{ scheme, hash: digest, format: 'plain' }];
    case 'rsa-pkcs1':
      return [{ scheme, hash: digest }];
    case 'rsa-pss': {
      const { length } = hash(digest);
      const longest = Math.max(Math.ceil((keyBits - 1) / 8) - length - 2, 0);
      return [length, longest].map((saltLength) => ({ scheme, hash: digest, mgfHash: digest, saltLength }));
    }
  }
}

export function signingInput({ scheme }: CvAlgorithm, key: KeyObject): SignKeyObjectInput {
  return scheme === 'rsa-pss'
    ? { key, padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: constants.RSA_PSS_SALTLEN_DIGEST }
    : { key, dsaEncoding: 'ieee-p1363' };
}

export function signCv(algorithm: CvAlgorithm, privateKey: KeyObject, data: Buffer): Buffer {
  return sign(algorithm.hash, data, signingInput(algorithm, privateKey));
}
