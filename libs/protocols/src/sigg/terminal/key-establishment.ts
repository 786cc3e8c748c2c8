// The tokens of mutual authentication, and the session keys that come of them: Annex D §1 to §4.
import { type KeyObject, constants, privateDecrypt, publicEncrypt } from 'node:crypto';
import {
  FormatError,
  type Point,
  type RandomBytes,
  attempt,
  fromBigInt,
  multiplyOnExplicitCurve,
  toBigInt,
} from '#pki';
import { groupOf } from '../../emrtd/access/group.js';
import { CIPHER_SUITES } from '../../iso7816/cipher-suites.js';
import { recoverIso9796, recoverableLength, signIso9796 } from '../../iso7816/iso9796.js';
import { type SessionKeys, deriveSessionKeys } from '../../iso7816/secure-messaging.js';
import {
  type AuthKey,
  type DsaAuthKey,
  type EcAuthKey,
  type RsaAuthKey,
  pointOf,
  signPlain,
  verifyPlain,
} from './keys.js';

const SUITE = CIPHER_SUITES['3DES'];
/** K1 and K2. The text says "32 bit" once, and 32 bytes everywhere else. */
const KEY_PART_BYTES = 32;
/** Makes the bias of a reduction negligible (FIPS 186-4 §B.1.1). */
const SPARE_BYTES = 8;

export interface Exchange {
  readonly cardKey: AuthKey;
  readonly terminalKey: AuthKey;
  readonly privateKey: KeyObject;
  /** RND.IFD ‖ ICCSN.IFD, which the card's token covers. */
  readonly toCard: Buffer;
  /** The answer to INTERNAL AUTHENTICATE. */
  readonly cardToken: Buffer;
  /** RND.ICC ‖ ICCSN.ICC, which the terminal's token covers. */
  readonly toTerminal: Buffer;
  readonly random: RandomBytes;
}

export interface Established {
  /** For EXTERNAL AUTHENTICATE. */
  readonly terminalToken: Buffer;
  readonly keys: SessionKeys;
}

/** Key transport needs RSA moduli of one length. For key agreement, the terminal may sign with either algorithm. */
export function canPair(cardKey: AuthKey, terminalKey: AuthKey): boolean {
  return cardKey.type === 'rsa'
    ? terminalKey.type === 'rsa' && terminalKey.bits === cardKey.bits && cardKey.bits % 8 === 0
    : terminalKey.type !== 'rsa';
}

/** §1 and §4.1. */
function transportKeys(cardKey: RsaAuthKey, terminalKey: RsaAuthKey, exchange: Exchange): Established | undefined {
  const { privateKey, cardToken, toCard, toTerminal, random } = exchange;
  const padding = constants.RSA_NO_PADDING;
  if (cardToken.length !== terminalKey.bits / 8 || toBigInt(cardToken) >= terminalKey.modulus) {
    return undefined;
  }
  const signature = privateDecrypt({ key: privateKey, padding }, cardToken);
  const k1 = recoverIso9796(cardKey, 'sha1', signature, toCard)?.subarray(-KEY_PART_BYTES);
  if (k1 === undefined) {
    return undefined;
  }
  // PRND2 ‖ K2
  const message = random(recoverableLength(terminalKey, 'sha1'));
  const k = fromBigInt(toBigInt(k1) ^ toBigInt(message.subarray(-KEY_PART_BYTES)), KEY_PART_BYTES);
  const own = signIso9796(terminalKey, privateKey, 'sha1', message, toTerminal);
  return {
    terminalToken: publicEncrypt({ key: cardKey.keyObject, padding }, own),
    keys: { suite: SUITE, ksEnc: k.subarray(0, SUITE.keyLength), ksMac: k.subarray(SUITE.keyLength) },
  };
}

/** KT.B1 and K.AB for the card's KT.A1, in the group of the card's key. Throws `FormatError` if it is not in there. */
function diffieHellman(key: DsaAuthKey | EcAuthKey, theirs: Buffer, random: RandomBytes): [Buffer, Buffer] {
  const order = key.type === 'dsa' ? key.group.q : key.curve.n;
  const scalar = (toBigInt(random(key.size + SPARE_BYTES)) % (order - 2n)) + 2n;
  if (key.type === 'dsa') {
    const group = groupOf({ type: 'dh', group: key.group });
    const power = (element: Buffer): Buffer => group.secret(group.power(element, scalar));
    return [power(group.generator), power(group.validate(theirs))];
  }
  const point = pointOf(theirs);
  // A binary curve has points outside the generator's group. Only for those inside is (q - 1)P the opposite of P.
  const opposite = multiplyOnExplicitCurve(key.curve, point, order - 1n);
  if (opposite.x !== point.x || opposite.y === point.y) {
    throw new FormatError('malformed', 'the point is not in the group');
  }
  const multiple = (base: Point): Buffer => {
    const { x, y } = multiplyOnExplicitCurve(key.curve, base, scalar);
    return Buffer.concat([fromBigInt(x, key.size), fromBigInt(y, key.size)]);
  };
  return [multiple(key.curve.g), multiple(point)];
}

/**
 * §3, §4 and §4.2. The derivation is that of ICAO 9303-11 §9.7.1. "Bits b64 – b1" of a digest are read as its first
 * eight bytes, since ANSI X9.63, which the clause follows, takes keys from the left.
 */
function agreeKeys(
  cardKey: DsaAuthKey | EcAuthKey,
  terminalKey: DsaAuthKey | EcAuthKey,
  exchange: Exchange,
): Established | undefined {
  const { privateKey, cardToken, toCard, toTerminal, random } = exchange;
  const theirs = cardToken.subarray(0, cardKey.type === 'dsa' ? cardKey.size : 2 * cardKey.size);
  if (!verifyPlain(cardKey, 'sha1', Buffer.concat([toCard, theirs]), cardToken.subarray(theirs.length))) {
    return undefined;
  }
  const agreed = attempt(() => diffieHellman(cardKey, theirs, random));
  if (agreed instanceof FormatError) {
    return undefined;
  }
  const [ours, secret] = agreed;
  return {
    terminalToken: Buffer.concat([ours, signPlain(terminalKey, privateKey, Buffer.concat([toTerminal, ours]))]),
    keys: deriveSessionKeys(SUITE, secret),
  };
}

/** `undefined` if the card's token is not that of its certified key, for this challenge. */
export function establishKeys(exchange: Exchange): Established | undefined {
  const { cardKey, terminalKey } = exchange;
  if (cardKey.type === 'rsa') {
    return terminalKey.type === 'rsa' ? transportKeys(cardKey, terminalKey, exchange) : undefined;
  }
  return terminalKey.type === 'rsa' ? undefined : agreeKeys(cardKey, terminalKey, exchange);
}
