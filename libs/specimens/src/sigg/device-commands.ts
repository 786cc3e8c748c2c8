// A customer terminal's visit, from the card's side: DIN NI-17.4 §18.3 to §18.6, and Annex D §1 to §4.
import { randomBytes } from 'node:crypto';
import { fromBigInt, hash, modPow, multiplyOnExplicitCurve, toBigInt } from '#pki';
import { Sw, dataObjects, refuseUnless } from '../chip/apdu.js';
import type { SpecimenKey } from '../pki/keys.js';
import { type CertifiedKey, FIELD_BYTES, encodePoint, unsealContent } from './authentication-certificates.js';
import { isGroupSignature, recoverMessage, recoverableBytes, signRecoverably } from './formats.js';
import {
  type DsaNumbers,
  type EcNumbers,
  type KeyNumbers,
  type RsaNumbers,
  decodePoint,
  lengthOf,
  numbersOf,
  randomBelow,
  rsaPrivate,
  rsaPublic,
  signDigest,
} from './keys.js';
import { SecureChannel } from './secure-messaging.js';
import type { Channel, Handler, Memory } from './state.js';

const CHALLENGE_BYTES = 8;
const K_BYTES = 32;

/** An authority's key goes by its CAR, and a terminal's by its whole CHR. */
export function findKey(
  { certifiedKeys }: Memory,
  { imported }: Channel,
  reference?: Buffer,
): CertifiedKey | undefined {
  return [...imported, ...certifiedKeys].find((key) => reference?.equals(key.holder.subarray(key.isAuthority ? 4 : 0)));
}

export const verifyCertificate: Handler = (memory, channel, { data }) => {
  const issuer = findKey(memory, channel, channel.publicKey);
  refuseUnless(issuer?.isAuthority, Sw.ConditionsNotSatisfied);
  const key = unsealContent(dataObjects(data), issuer);
  refuseUnless(key, Sw.AuthenticationFailed);
  channel.imported.unshift(key);
  return {};
};

/** The element to the power of k, or the point times k. Without an element, the generator. */
function raise(group: DsaNumbers | EcNumbers, k: bigint, element?: Buffer): Buffer {
  return group.type === 'dsa'
    ? fromBigInt(modPow(element ? toBigInt(element) : group.g, k, group.p), lengthOf(group.p))
    : encodePoint(multiplyOnExplicitCurve(group.curve, element ? decodePoint(element) : group.curve.g, k));
}

/** Table D.1. */
function transportToken(key: SpecimenKey, own: RsaNumbers, theirs: KeyNumbers, data: Buffer): [Buffer, bigint] {
  refuseUnless(theirs.type === 'rsa' && lengthOf(theirs.n) === lengthOf(own.n), Sw.ConditionsNotSatisfied);
  const message = randomBytes(recoverableBytes(own));
  const signature = toBigInt(signRecoverably(key, 'sha1', message, data));
  const minimum = signature < own.n - signature ? signature : own.n - signature;
  return [rsaPublic(theirs, fromBigInt(minimum)), toBigInt(message.subarray(-K_BYTES))];
}

/** Tables D.3 and D.5. */
function agreementToken(key: SpecimenKey, own: DsaNumbers | EcNumbers, data: Buffer): [Buffer, bigint] {
  const exponent = randomBelow(own.type === 'dsa' ? own.q : own.curve.n);
  const ktA1 = raise(own, exponent);
  return [Buffer.concat([ktA1, signDigest(key, own, hash('sha1', data, ktA1))]), exponent];
}

export const internalAuthenticate: Handler = ({ authenticationKey: key }, channel, { p1, p2, data }) => {
  const { terminal } = channel;
  refuseUnless(p1 === 0 && (p2 === 0x00 || p2 === 0x81), Sw.WrongParameters);
  refuseUnless(key && terminal, Sw.ConditionsNotSatisfied);
  refuseUnless(data.subarray(CHALLENGE_BYTES).equals(terminal.holder.subarray(-8)), Sw.WrongData);
  const own = numbersOf(key);
  const [token, secret] =
    own.type === 'rsa' ? transportToken(key, own, terminal.numbers, data) : agreementToken(key, own, data);
  channel.pending = { rndIfd: data.subarray(0, CHALLENGE_BYTES), secret };
  return { data: token };
};

export const getChallenge: Handler = (_memory, channel, { le }) => {
  refuseUnless(le === CHALLENGE_BYTES, Sw.WrongLength);
  channel.challenge = randomBytes(CHALLENGE_BYTES);
  return { data: channel.challenge };
};

/** The four session keys, if the token is the terminal's for this challenge: Tables D.2, D.4 and D.6, and §4. */
function sessionKeys(key: SpecimenKey, theirs: KeyNumbers, secret: bigint, signed: Buffer, token: Buffer): Buffer {
  const own = numbersOf(key);
  if (own.type === 'rsa') {
    refuseUnless(theirs.type === 'rsa' && token.length === lengthOf(own.n) && toBigInt(token) < own.n, Sw.WrongData);
    const message = recoverMessage(theirs, 'sha1', rsaPrivate(key, token), signed);
    refuseUnless(message, Sw.AuthenticationFailed);
    return fromBigInt(secret ^ toBigInt(message.subarray(-K_BYTES)), K_BYTES);
  }
  const ktB1 = token.subarray(0, own.type === 'dsa' ? lengthOf(own.p) : 2 * FIELD_BYTES);
  refuseUnless(
    theirs.type !== 'rsa' &&
      isGroupSignature(theirs, 'sha1', Buffer.concat([signed, ktB1]), token.subarray(ktB1.length)),
    Sw.AuthenticationFailed,
  );
  const shared = raise(own, secret, ktB1);
  return Buffer.concat([1n, 2n].map((c) => hash('sha1', shared, fromBigInt(c, 4)).subarray(0, 16)));
}

export const externalAuthenticate: Handler = (memory, channel, { data }) => {
  const { authenticationKey: key, serialNumber, maker } = memory;
  const { terminal, pending, challenge } = channel;
  channel.pending = undefined;
  refuseUnless(key && terminal && pending && challenge, Sw.ConditionsNotSatisfied);
  const signed = Buffer.concat([challenge, serialNumber.subarray(-8)]);
  const keys = sessionKeys(key, terminal.numbers, pending.secret, signed, data);
  const ssc = toBigInt(Buffer.concat([challenge.subarray(-4), pending.rndIfd.subarray(-4)]));
  channel.session = new SecureChannel(keys, ssc, maker.checksumBytes);
  return {};
};
