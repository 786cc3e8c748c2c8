// The signature formats of Annex A §2, under the key of an X.509 certificate.
import { type PublicKey, hash, verifySignature } from '#pki';
import { verifyIso9796Random } from '../../iso7816/iso9796.js';
import { failed, passed } from '../codes.js';
import { derSignature } from '../terminal/keys.js';
import type { SignatureHash, SignatureScheme } from '../types.js';

export interface Algorithm {
  readonly scheme: SignatureScheme;
  readonly hash: SignatureHash;
}

export const GOOD_SIGNATURE = passed("The signature verifies under the holder's certificate");
export const BAD_SIGNATURE = failed('bad-signature', "The signature does not verify under the holder's certificate");

const KEY_TYPES = { 'rsa-pkcs1': 'rsa', 'rsa-iso9796-2': 'rsa', dsa: 'dsa', ecdsa: 'ec' } as const;

export function fitsKey(scheme: SignatureScheme, { type }: PublicKey): boolean {
  return KEY_TYPES[scheme] === type;
}

/** The trailer BC names no hash, so that format has only the standard's two, which are of one length. */
export function isDefined({ scheme, hash: name }: Algorithm): boolean {
  return scheme !== 'rsa-iso9796-2' || name === 'sha1' || name === 'ripemd160';
}

/** The standard leaves open how r and s are written. Side by side is usual, and DER is read too. */
export function verifyValue(algorithm: Algorithm, key: PublicKey, data: Buffer, value: Buffer): boolean {
  const { scheme, hash: name } = algorithm;
  switch (scheme) {
    case 'rsa-iso9796-2':
      return (
        key.type === 'rsa' && !key.pssOnly && isDefined(algorithm) && verifyIso9796Random(key, hash(name, data), value)
      );
    case 'rsa-pkcs1':
      return verifySignature({ scheme, hash: name }, key, data, value);
    default:
      return derForm(algorithm, key, data, value) !== undefined;
  }
}

/** A DSA or ECDSA signature as X9.62's SEQUENCE, if it verifies. */
export function derForm(
  { scheme, hash: name }: Algorithm,
  key: PublicKey,
  data: Buffer,
  value: Buffer,
): Buffer | undefined {
  const algorithm =
    scheme === 'dsa' ? ({ scheme, hash: name } as const) : ({ scheme: 'ecdsa', hash: name, format: 'der' } as const);
  return [derSignature(value), value].find((form) => form !== undefined && verifySignature(algorithm, key, data, form));
}
