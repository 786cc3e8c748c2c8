// Basic Access Control, ICAO 9303-11 §4.3.
import { type RandomBytes, secretsEqual, toBigInt } from '#pki';
import { MAX_SHORT_LE, Status, isAuthenticationFailure, statusText } from '../../iso7816/apdu.js';
import { type Card, type Reply, successData } from '../../iso7816/card.js';
import { CIPHER_SUITES, MAC_LENGTH, decryptCbc, encryptCbc, macOf } from '../../iso7816/cipher-suites.js';
import { externalAuthenticate, getChallenge } from '../../iso7816/commands.js';
import { SecureMessaging, type SessionKeys, deriveSessionKeys } from '../../iso7816/secure-messaging.js';
import { AccessFailure, expectSuccess } from './failure.js';
import type { Password } from './password.js';

const DES = CIPHER_SUITES['3DES'];
const NONCE_LENGTH = 8;
const KEY_LENGTH = 16;
const CRYPTOGRAM_LENGTH = 2 * NONCE_LENGTH + KEY_LENGTH;

/** What chips that have PACE alone say to BAC. */
const NOT_OFFERED: readonly number[] = [
  Status.ReferenceNotFound,
  Status.FunctionNotSupported,
  Status.InstructionNotSupported,
  Status.ClassNotSupported,
];

export function requestChallenge(card: Card): Promise<Reply | undefined> {
  return card.send(getChallenge(NONCE_LENGTH));
}

/**
 * Answers the chip's challenge, and starts secure messaging. The application must be selected.
 * Throws `AccessFailure`.
 */
export async function performBac(
  card: Card,
  challenge: Reply | undefined,
  password: Password,
  random: RandomBytes,
): Promise<void> {
  const keys = deriveSessionKeys(DES, password.secret.subarray(0, KEY_LENGTH));
  try {
    await authenticate(card, challenge, keys, CRYPTOGRAM_LENGTH + MAC_LENGTH, random);
  } catch (error) {
    if (!(error instanceof AccessFailure && error.fault === 'proof-refused')) {
      throw error;
    }
    // Some chips take no other Le than 00, and not all of them say that Le is what they refuse.
    await authenticate(card, await requestChallenge(card), keys, MAX_SHORT_LE, random);
  }
}

/** §4.3.1, steps 2, 4 and 5. */
async function authenticate(
  card: Card,
  challenge: Reply | undefined,
  { ksEnc: kEnc, ksMac: kMac }: SessionKeys,
  le: number,
  random: RandomBytes,
): Promise<void> {
  const rndIc = expectSuccess(challenge, 'GET CHALLENGE', 'not-offered');
  if (rndIc.length !== NONCE_LENGTH) {
    throw new AccessFailure('protocol', `BAC: the challenge has ${rndIc.length} bytes`);
  }
  const rndIfd = random(NONCE_LENGTH);
  const kIfd = random(KEY_LENGTH);
  const eIfd = encryptCbc(DES, kEnc, Buffer.concat([rndIfd, rndIc, kIfd]));
  const answer = acceptedAnswer(
    await card.send(externalAuthenticate(Buffer.concat([eIfd, macOf(DES, kMac, eIfd)]), le)),
  );

  const eIc = answer.subarray(0, CRYPTOGRAM_LENGTH);
  if (!secretsEqual(answer.subarray(CRYPTOGRAM_LENGTH), macOf(DES, kMac, eIc))) {
    throw new AccessFailure('protocol', "BAC: the chip's answer has a wrong MAC");
  }
  const r = decryptCbc(DES, kEnc, eIc);
  if (!secretsEqual(r.subarray(0, 2 * NONCE_LENGTH), Buffer.concat([rndIc, rndIfd]))) {
    throw new AccessFailure('protocol', "BAC: the chip's answer is not to this challenge");
  }

  const seed = Buffer.from(kIfd.map((byte, index) => byte ^ r.readUInt8(2 * NONCE_LENGTH + index)));
  const ssc = toBigInt(Buffer.concat([rndIc.subarray(4), rndIfd.subarray(4)]));
  card.useSecureMessaging(new SecureMessaging(deriveSessionKeys(DES, seed), ssc));
}

function acceptedAnswer(reply: Reply | undefined): Buffer {
  const answer = successData(reply);
  if (answer !== undefined) {
    return answer;
  }
  const status = reply?.status ?? 0;
  const fault = isAuthenticationFailure(status)
    ? 'wrong-password'
    : NOT_OFFERED.includes(status)
      ? 'not-offered'
      : 'proof-refused';
  throw new AccessFailure(fault, `BAC was answered with ${statusText(status)}`);
}
