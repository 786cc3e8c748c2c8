// What goes under a key: the signature inputs of DIN NI-17.4 Annex A §2, and message recovery (Annex B §2.2, D §1).
import { randomBytes, verify } from 'node:crypto';
import { der, explicitCurveKey, fromBigInt, fromHex, hash, modPow, toBigInt } from '#pki';
import type { SpecimenKey } from '../pki/keys.js';
import { type DsaNumbers, type EcNumbers, type RsaNumbers, halves, lengthOf, rsaPrivate, rsaPublic } from './keys.js';

export type CardHash = 'sha1' | 'ripemd160';

export const DIGEST_BYTES = 20;
const HEADER = Buffer.of(0x6a);
const TRAILER = Buffer.of(0xbc);

/** Annex A §2.1.2. */
const DIGEST_INFO: Readonly<Record<CardHash, Buffer>> = {
  sha1: fromHex('3021 3009 06052B0E03021A 0500 0414'),
  ripemd160: fromHex('3021 3009 06052B24030201 0500 0414'),
};

export const digestInfoOf = (name: CardHash, digest: Buffer): Buffer => Buffer.concat([DIGEST_INFO[name], digest]);

export function pkcs1Input({ n }: RsaNumbers, digestInfo: Buffer): Buffer {
  const padding = Buffer.alloc(lengthOf(n) - 3 - digestInfo.length, 0xff);
  return Buffer.concat([Buffer.of(0x00, 0x01), padding, Buffer.of(0x00), digestInfo]);
}

/** Annex A §2.1.1. */
export function randomisedInput({ n }: RsaNumbers, digest: Buffer, random: Buffer = randomBytes(8)): Buffer {
  const zeros = Buffer.alloc(lengthOf(n) - 3 - random.length - digest.length);
  return Buffer.concat([Buffer.of(0x60), zeros, Buffer.of(0x01), random, digest, TRAILER]);
}

/** §16.4: the card finds out the format by itself. */
export function isRsaSignature(key: RsaNumbers, digest: Buffer, signature: Buffer): boolean {
  const input = rsaPublic(key, signature);
  const random = input.subarray(-9 - digest.length, -1 - digest.length);
  return [
    randomisedInput(key, digest, random),
    pkcs1Input(key, digestInfoOf('sha1', digest)),
    pkcs1Input(key, digestInfoOf('ripemd160', digest)),
  ].some((expected) => expected.equals(input));
}

export const recoverableBytes = ({ n }: RsaNumbers): number => lengthOf(n) - DIGEST_BYTES - 2;

export function signRecoverably(key: SpecimenKey, name: CardHash, inside: Buffer, outside: Buffer): Buffer {
  return rsaPrivate(key, Buffer.concat([HEADER, inside, hash(name, inside, outside), TRAILER]));
}

/** The part inside a signature, or inside its complement N - SIG. */
export function recoverMessage(
  key: RsaNumbers,
  name: CardHash,
  signature: Buffer,
  outside: Buffer,
): Buffer | undefined {
  const opened = rsaPublic(key, signature);
  const input = opened.at(-1) === TRAILER[0] ? opened : fromBigInt(key.n - toBigInt(opened), opened.length);
  const inside = input.subarray(1, 1 + recoverableBytes(key));
  return input.equals(Buffer.concat([HEADER, inside, hash(name, inside, outside), TRAILER])) ? inside : undefined;
}

/** DSA or ECDSA, as r ‖ s. */
export function isGroupSignature(
  key: DsaNumbers | EcNumbers,
  name: CardHash,
  data: Buffer,
  signature: Buffer,
): boolean {
  const [r, s] = halves(signature);
  if (key.type === 'ec') {
    return verify(name, data, explicitCurveKey(key.curve, key.point), der.sequence(der.integer(r), der.integer(s)));
  }
  const { p, q, g, y } = key;
  const w = modPow(s, q - 2n, q);
  const v = modPow(g, (toBigInt(hash(name, data)) * w) % q, p) * modPow(y, (r * w) % q, p);
  return r > 0n && s > 0n && s < q && (v % p) % q === r;
}
