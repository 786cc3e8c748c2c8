// ISO/IEC 9796-2 digital signature scheme 1 with partial recovery, as ICAO 9303-11 §6.1.2.2 profiles it.
import { type KeyObject, constants, publicDecrypt } from 'node:crypto';
import { type HashName, fromBigInt, hash, secretsEqual, toBigInt } from '#pki';

const PARTIAL_RECOVERY = 0x6a;
const IMPLICIT_TRAILER = 0xbc;
const EXPLICIT_TRAILER = 0xcc;
/** The byte before an explicit trailer (ISO/IEC 10118-3). The implicit trailer means SHA-1. */
const HASH_IDS = new Map<number, HashName>([
  [0x33, 'sha1'],
  [0x34, 'sha256'],
  [0x35, 'sha512'],
  [0x36, 'sha384'],
  [0x38, 'sha224'],
]);
const DIGEST_LENGTHS: Readonly<Record<HashName, number>> = {
  sha1: 20,
  ripemd160: 20,
  sha224: 28,
  sha256: 32,
  sha384: 48,
  sha512: 64,
};

export interface RsaKey {
  readonly bits: number;
  readonly modulus: bigint;
  readonly keyObject: KeyObject;
}

/** sᵉ mod n. OpenSSL refuses some keys that parse, such as a long exponent with a modulus of over 3,072 bits. */
function openSignature(key: RsaKey, s: bigint): bigint | undefined {
  try {
    const input = fromBigInt(s, Math.ceil(key.bits / 8));
    return toBigInt(publicDecrypt({ key: key.keyObject, padding: constants.RSA_NO_PADDING }, input));
  } catch {
    return undefined;
  }
}

/** The message representative, without leading zeros. */
function recover(key: RsaKey, signature: Buffer): Buffer | undefined {
  const s = toBigInt(signature);
  const j = s < key.modulus ? openSignature(key, s) : undefined;
  // Annex B.4 lets the signer send n - s; a representative always ends in the nibble C.
  return j === undefined ? undefined : fromBigInt(j % 16n === 12n ? j : key.modulus - j);
}

/** The hash that the representative uses, if it is 6A ‖ M1 ‖ H(M1 ‖ M2) ‖ trailer. */
export function checkRepresentative(representative: Buffer, m2: Buffer): HashName | undefined {
  const trailer = representative.at(-1);
  const name =
    trailer === IMPLICIT_TRAILER
      ? 'sha1'
      : trailer === EXPLICIT_TRAILER
        ? HASH_IDS.get(representative.at(-2) ?? 0)
        : undefined;
  if (name === undefined || representative[0] !== PARTIAL_RECOVERY) {
    return undefined;
  }
  const digestEnd = representative.length - (trailer === IMPLICIT_TRAILER ? 1 : 2);
  const digestStart = digestEnd - DIGEST_LENGTHS[name];
  if (digestStart < 1) {
    return undefined;
  }
  const m1 = representative.subarray(1, digestStart);
  return secretsEqual(representative.subarray(digestStart, digestEnd), hash(name, m1, m2)) ? name : undefined;
}

/** The hash that was used, if the signature is good for the non-recoverable part `m2`. */
export function verifyIso9796(key: RsaKey, signature: Buffer, m2: Buffer): HashName | undefined {
  const representative = recover(key, signature);
  // Some chips leave zero bytes in front. Far shorter representatives are what attacks on a small exponent need.
  const longEnough = representative !== undefined && 8 * representative.length >= (3 * key.bits) / 4;
  return longEnough ? checkRepresentative(representative, m2) : undefined;
}
