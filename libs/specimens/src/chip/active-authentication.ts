// Active authentication from the card's side: ICAO 9303-11 §6.1.
import { constants, privateEncrypt, sign } from 'node:crypto';
import { type HashName, fromBigInt, fromHex, hash, toBigInt } from '#pki';
import { Sw, refuseUnless } from './apdu.js';
import type { ActiveKey } from './contents.js';
import { type Chip, type Handler, isOpen } from './state.js';

/** §6.1.2.2, and ISO 10118-3's identifier for RIPEMD-160, which the standard does not allow. */
const TRAILERS: Record<HashName, Buffer> = {
  sha1: fromHex('BC'),
  sha224: fromHex('38CC'),
  sha256: fromHex('34CC'),
  sha384: fromHex('36CC'),
  sha512: fromHex('35CC'),
  ripemd160: fromHex('31CC'),
};

/** Partial recovery, with no padding bits before the message. */
const HEADER = 0x6a;
const CHALLENGE_BYTES = 8;

/** ISO 9796-2, scheme 1. */
function signWithRecovery({ behaviour, random }: Chip, { privateKey, hash: name }: ActiveKey, rndIfd: Buffer): Buffer {
  const modulus = Buffer.from(privateKey.export({ format: 'jwk' }).n ?? '', 'base64url');
  const header = Buffer.concat([Buffer.alloc(behaviour.aaLeadingZeros ?? 0), Buffer.of(HEADER)]);
  const m1 = random(modulus.length - header.length - hash(name).length - TRAILERS[name].length);
  const representative = Buffer.concat([header, m1, hash(name, m1, rndIfd), TRAILERS[name]]);
  const signature = privateEncrypt({ key: privateKey, padding: constants.RSA_NO_PADDING }, representative);
  return behaviour.aaSignature === 'complement'
    ? fromBigInt(toBigInt(modulus) - toBigInt(signature), modulus.length)
    : signature;
}

export const internalAuthenticate: Handler = (chip, { p1, p2, data }) => {
  const key = chip.contents.activeKey;
  refuseUnless(key, Sw.UnknownInstruction);
  refuseUnless(isOpen(chip), Sw.SecurityNotSatisfied);
  refuseUnless(chip.state.directory === 'application', Sw.ConditionsNotSatisfied);
  refuseUnless(p1 === 0 && p2 === 0, Sw.WrongParameters);
  refuseUnless(data.length === CHALLENGE_BYTES, Sw.WrongLength);
  if (key.privateKey.asymmetricKeyType === 'rsa') {
    return { data: signWithRecovery(chip, key, data) };
  }
  const dsaEncoding = chip.behaviour.aaSignature === 'der' ? 'der' : 'ieee-p1363';
  return { data: sign(key.hash, data, { key: key.privateKey, dsaEncoding }) };
};
