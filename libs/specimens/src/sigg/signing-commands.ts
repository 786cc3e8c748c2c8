// Hashing, signing and verifying, from the card's side: DIN NI-17.4 §14, §16 and Annex A.
import { _RIPEMD160, _SHA1 } from '@noble/hashes/legacy.js';
import { hash, parseTlvs, toHex } from '#pki';
import { Sw, onlyObject, refuseUnless } from '../chip/apdu.js';
import { type CardHash, DIGEST_BYTES, digestInfoOf, isRsaSignature, pkcs1Input, randomisedInput } from './formats.js';
import { lengthOf, numbersOf, rsaPrivate, signDigest } from './keys.js';
import type { Environment } from './makers.js';
import type { Channel, Handler, Memory } from './state.js';

const BLOCK_BYTES = 64;
const COUNTER_BYTES = 8;
const ISO_9796_2 = 0x1;

function environmentOf({ maker }: Memory, channel: Channel): Environment {
  const environment = channel.environment ?? maker.environments[0];
  refuseUnless(environment, Sw.ConditionsNotSatisfied);
  return environment;
}

/** Table F.2. */
function hashOf({ algorithmId }: Environment): CardHash {
  const name = ([undefined, 'sha1', 'ripemd160'] as const)[algorithmId >> 4];
  refuseUnless(name, Sw.ConditionsNotSatisfied);
  return name;
}

// node:crypto cannot take up a hash that was begun elsewhere.
class ResumedSha1 extends _SHA1 {
  resume(value: Buffer, hashedBytes: number): this {
    const word = (index: number): number => value.readInt32BE(4 * index);
    this.set(word(0), word(1), word(2), word(3), word(4));
    this.length = hashedBytes;
    return this;
  }
}

class ResumedRipemd160 extends _RIPEMD160 {
  resume(value: Buffer, hashedBytes: number): this {
    // This hash hands out its state itself, not a copy.
    Object.assign(
      this.get(),
      [0, 1, 2, 3, 4].map((index) => value.readInt32LE(4 * index)),
    );
    this.length = hashedBytes;
    return this;
  }
}

/** Annex A §1: goes on from an intermediate value and its count of bits. */
function finishHash(name: CardHash, intermediate: Buffer, text: Buffer): Buffer {
  const hashedBytes = Number(intermediate.readBigUInt64BE(DIGEST_BYTES)) / 8;
  refuseUnless(hashedBytes % BLOCK_BYTES === 0, Sw.WrongData);
  const state = name === 'sha1' ? new ResumedSha1() : new ResumedRipemd160();
  return Buffer.from(state.resume(intermediate, hashedBytes).update(text).digest());
}

/** Tab. 21. */
export const hashObjects: Handler = (memory, channel, { data, pieces }) => {
  const [start, ...texts] = parseTlvs(data);
  refuseUnless(start?.tag === 0x90, Sw.WrongData);
  if (texts.length === 0) {
    refuseUnless(start.value.length === DIGEST_BYTES, Sw.WrongLength);
    channel.digest = start.value;
    return {};
  }
  const isChained = pieces.length > 1;
  refuseUnless(memory.maker.hashing === (isChained ? 'last-round-chained' : 'last-round'), Sw.ConditionsNotSatisfied);
  refuseUnless(start.value.length === DIGEST_BYTES + COUNTER_BYTES, Sw.WrongLength);
  refuseUnless(texts.length === (isChained ? pieces.length - 1 : 1), Sw.WrongData);
  refuseUnless(
    texts.every(({ tag, value }) => tag === 0x80 && value.length <= BLOCK_BYTES),
    Sw.WrongData,
  );
  const text = Buffer.concat(texts.map(({ value }) => value));
  channel.digest = finishHash(hashOf(environmentOf(memory, channel)), start.value, text);
  return {};
};

/** Tab. 25: only the last block may be short. */
export const hashData: Handler = (memory, channel, { data, pieces }) => {
  refuseUnless(memory.maker.hashing === 'in-card', Sw.ConditionsNotSatisfied);
  refuseUnless(
    pieces.slice(0, -1).every(({ length }) => length % BLOCK_BYTES === 0),
    Sw.WrongLength,
  );
  channel.digest = hash(hashOf(environmentOf(memory, channel)), data);
  return {};
};

/** Tab. 19 and 23. */
export const computeSignature: Handler = (memory, channel, { data }) => {
  const environment = environmentOf(memory, channel);
  const key = memory.signingKeys.get(environment.number);
  const given = data.length > 0 ? data : channel.digest;
  refuseUnless(channel.credit, Sw.SecurityNotSatisfied);
  refuseUnless(key && given && channel.signingKey === environment.keyReference, Sw.ConditionsNotSatisfied);

  const numbers = numbersOf(key);
  let signature: Buffer;
  if (numbers.type !== 'rsa') {
    signature = signDigest(key, numbers, given);
  } else if ((environment.algorithmId & 0x0f) === ISO_9796_2) {
    refuseUnless(given.length === DIGEST_BYTES, Sw.WrongLength);
    signature = rsaPrivate(key, randomisedInput(numbers, given));
  } else {
    refuseUnless(data.length <= 0.4 * lengthOf(numbers.n), Sw.WrongLength);
    const digestInfo = data.length > 0 ? data : digestInfoOf(hashOf(environment), given);
    signature = rsaPrivate(key, pkcs1Input(numbers, digestInfo));
  }
  // §8: after the last signature, the card is as it was before the PIN.
  channel.credit = channel.credit > 1 ? channel.credit - 1 : undefined;
  channel.digest = undefined;
  memory.signatures++;
  return { data: signature };
};

/** Tab. 35. */
export const verifySignature: Handler = ({ verificationKeys }, { publicKey, digest }, { data }) => {
  const key = publicKey && verificationKeys.get(toHex(publicKey));
  refuseUnless(key && digest, Sw.ConditionsNotSatisfied);
  refuseUnless(isRsaSignature(key, digest, onlyObject(data, 0x9e)), Sw.AuthenticationFailed);
  return {};
};
