// ISO/IEC 9796-2 digital signature scheme 1, as ICAO 9303-11 §6.1.2.2 and DIN NI-17.4 profile it.
import { type KeyObject, constants, privateEncrypt, publicDecrypt } from 'node:crypto';
import { type HashName, fromBigInt, hash, secretsEqual, toBigInt } from '#pki';

const PARTIAL_RECOVERY = 0x6a;
const TOTAL_RECOVERY = 0x4a;
/** The padding of a message that leaves room: 4B BB … BB BA. */
const Padded = { First: 0x4b, Filler: 0xbb, Last: 0xba } as const;
const RANDOM_BYTES = 8;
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

/** The bytes between the header and the digest, if that is H(those bytes ‖ M2). */
function hashedPart(body: Buffer, name: HashName, m2: Buffer): Buffer | undefined {
  const m1 = body.subarray(0, Math.max(0, body.length - DIGEST_LENGTHS[name]));
  return secretsEqual(body.subarray(m1.length), hash(name, m1, m2)) ? m1 : undefined;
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
  return hashedPart(representative.subarray(1, trailer === IMPLICIT_TRAILER ? -1 : -2), name, m2) && name;
}

/** The hash that was used, if the signature is good for the non-recoverable part `m2`. */
export function verifyIso9796(key: RsaKey, signature: Buffer, m2: Buffer): HashName | undefined {
  const representative = recover(key, signature);
  // Some chips leave zero bytes in front. Far shorter representatives are what attacks on a small exponent need.
  const longEnough = representative !== undefined && 8 * representative.length >= (3 * key.bits) / 4;
  return longEnough ? checkRepresentative(representative, m2) : undefined;
}

/** The length of the header and padding, where they are right for a message with or without a second part. */
function headerLength(representative: Buffer, isPartial: boolean): number | undefined {
  if (representative[0] === (isPartial ? PARTIAL_RECOVERY : TOTAL_RECOVERY)) {
    return 1;
  }
  const last = representative.findIndex((byte, index) => index > 0 && byte !== Padded.Filler);
  return !isPartial && representative[0] === Padded.First && representative[last] === Padded.Last
    ? last + 1
    : undefined;
}

/** M1, if the signature is good for it and `m2`. The representative fills the modulus, and ends in BC. */
export function recoverIso9796(key: RsaKey, name: HashName, signature: Buffer, m2: Buffer): Buffer | undefined {
  const representative = recover(key, signature);
  if (representative?.length !== key.bits / 8 || representative.at(-1) !== IMPLICIT_TRAILER) {
    return undefined;
  }
  const start = headerLength(representative, m2.length > 0);
  return start === undefined ? undefined : hashedPart(representative.subarray(start, -1), name, m2);
}

/** How long M1 is in a signature with partial recovery. */
export function recoverableLength({ bits }: RsaKey, name: HashName): number {
  return bits / 8 - DIGEST_LENGTHS[name] - 2;
}

/** min(s, n - s) over 6A ‖ M1 ‖ H(M1 ‖ M2) ‖ BC, so that it is below any modulus of the same length. */
export function signIso9796(key: RsaKey, privateKey: KeyObject, name: HashName, m1: Buffer, m2: Buffer): Buffer {
  const parts = [Buffer.of(PARTIAL_RECOVERY), m1, hash(name, m1, m2), Buffer.of(IMPLICIT_TRAILER)];
  const s = toBigInt(privateEncrypt({ key: privateKey, padding: constants.RSA_NO_PADDING }, Buffer.concat(parts)));
  return fromBigInt(2n * s < key.modulus ? s : key.modulus - s, key.bits / 8);
}

/** DIN NI-17.4 Annex A §2.1.1: the bits 011, zeros, a one, eight random bytes, the digest and BC fill the modulus. */
export function verifyIso9796Random(key: RsaKey, digest: Buffer, signature: Buffer): boolean {
  const representative = recover(key, signature) ?? Buffer.alloc(0);
  const tail = Buffer.concat([digest, Buffer.of(IMPLICIT_TRAILER)]);
  const variableBytes = RANDOM_BYTES + tail.length;
  const headBits = key.bits - 8 * variableBytes;
  return (
    headBits > 3 &&
    toBigInt(representative.subarray(0, -variableBytes)) === (0b011n << BigInt(headBits - 3)) + 1n &&
    representative.subarray(-tail.length).equals(tail)
  );
}
