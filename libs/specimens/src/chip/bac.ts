// Basic Access Control from the card's side: ICAO 9303-11 §4.3.
import { hash, secretsEqual, toBigInt } from '#pki';
import { CIPHER_SUITES, decryptCbc, deriveKey, encryptCbc, macOf } from '#protocols/ciphers';
import { MAX_SHORT_LE, Sw, refuseUnless } from './apdu.js';
import { ChipSession, flipLastBit } from './secure-messaging.js';
import type { Handler } from './state.js';

const DES = CIPHER_SUITES['3DES'];
const NONCE_BYTES = 8;
const KEY_BYTES = 16;
const CRYPTOGRAM_BYTES = 32;
const MAC_BYTES = 8;

export const getChallenge: Handler = (chip, { p1, p2, data, le }) => {
  refuseUnless(p1 === 0 && p2 === 0, Sw.WrongParameters);
  refuseUnless(data.length === 0 && le === NONCE_BYTES, Sw.WrongLength);
  const challenge = chip.random(NONCE_BYTES);
  return { data: challenge, afterwards: { challenge } };
};

export const externalAuthenticate: Handler = ({ contents, behaviour, state, random }, { p1, p2, data, le }) => {
  refuseUnless(contents.bac && contents.mrzInformation !== undefined, behaviour.bacRefusal ?? Sw.ReferenceNotFound);
  refuseUnless(p1 === 0 && p2 === 0, Sw.WrongParameters);
  refuseUnless(data.length === CRYPTOGRAM_BYTES + MAC_BYTES, Sw.WrongLength);
  refuseUnless(!behaviour.refuseBacLe28 || le === MAX_SHORT_LE, Sw.WrongLength);
  const rndIc = state.challenge;
  // A challenge serves for one try.
  state.challenge = undefined;
  refuseUnless(rndIc && state.directory === 'application' && !state.session, Sw.ConditionsNotSatisfied);

  const seed = hash('sha1', Buffer.from(contents.mrzInformation)).subarray(0, KEY_BYTES);
  const kEnc = deriveKey(DES, seed, 1);
  const kMac = deriveKey(DES, seed, 2);
  const eIfd = data.subarray(0, CRYPTOGRAM_BYTES);
  refuseUnless(secretsEqual(data.subarray(CRYPTOGRAM_BYTES), macOf(DES, kMac, eIfd)), Sw.AuthenticationFailed);
  const s = decryptCbc(DES, kEnc, eIfd);
  refuseUnless(secretsEqual(s.subarray(NONCE_BYTES, 2 * NONCE_BYTES), rndIc), Sw.AuthenticationFailed);

  const rndIfd = s.subarray(0, NONCE_BYTES);
  const kIfd = s.subarray(2 * NONCE_BYTES);
  const kIc = random(KEY_BYTES);
  const echoed = behaviour.bacFault === 'wrong-challenge' ? flipLastBit(rndIfd) : rndIfd;
  const eIc = encryptCbc(DES, kEnc, Buffer.concat([rndIc, echoed, kIc]));
  const mIc = macOf(DES, kMac, eIc);
  const secret = Buffer.from(kIc.map((byte, index) => byte ^ kIfd.readUInt8(index)));
  const ssc = toBigInt(Buffer.concat([rndIc.subarray(4), rndIfd.subarray(4)]));
  return {
    data: Buffer.concat([eIc, behaviour.bacFault === 'wrong-mac' ? flipLastBit(mIc) : mIc]),
    afterwards: { access: 'BAC', session: new ChipSession('3DES', secret, ssc) },
  };
};
