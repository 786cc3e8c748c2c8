// Authentication of the card holder, from the card's side: DIN NI-17.4 §13.
import { Refusal, Sw, refuseUnless } from '../chip/apdu.js';
import type { SignatureMaker } from './makers.js';
import { type Channel, type Handler, INITIAL_TRIES, type Memory, type ReferenceData } from './state.js';

const RESETTING_CODE_BYTES = 8;

/** A PIN or resetting code as the card stores it: in ASCII, or as a format 2 PIN block (ISO 9564-1). */
export function storedSecret({ format2 }: SignatureMaker, text: string): Buffer {
  if (!format2) {
    return Buffer.from(text, 'ascii');
  }
  const block = Buffer.alloc(8, 0xff);
  block[0] = 0x20 | text.length;
  block.write(text.length % 2 === 0 ? text : `${text}f`, 1, 'hex');
  return block;
}

function isPin({ format2 }: SignatureMaker, value: Buffer): boolean {
  return format2
    ? /^2[6-9a-c]\d+f*$/.test(value.toString('hex')) && value.length === 8
    : [6, 7, 8].includes(value.length);
}

function referenceOf({ maker, references }: Memory, p2: number): ReferenceData {
  if (p2 === maker.biometricReference) {
    return references.biometric;
  }
  refuseUnless(p2 === (maker.format2 ? 0x80 : 0x81), Sw.ReferenceNotFound);
  return references.pin;
}

function compare({ maker }: Memory, channel: Channel, reference: ReferenceData, presented: Buffer): void {
  refuseUnless(reference.tries > 0, Sw.Blocked);
  if (!presented.equals(reference.value)) {
    reference.tries--;
    channel.credit = undefined;
    throw new Refusal(maker.hidesTries ? Sw.AuthenticationFailed : Sw.TriesLeft | reference.tries);
  }
  reference.tries = INITIAL_TRIES;
}

export const verify: Handler = (memory, channel, { p1, p2, data }) => {
  const { maker } = memory;
  refuseUnless(p1 === 0, Sw.WrongParameters);
  const reference = referenceOf(memory, p2);
  // ISO 7816-4 lets an empty VERIFY ask for the counter. A maker's own instruction promises no such thing.
  if (data.length === 0 && maker.instructions?.[0x20] === undefined) {
    refuseUnless(reference.tries > 0, Sw.Blocked);
    const tries = maker.hidesTries ? Sw.AuthenticationFailed : Sw.TriesLeft | reference.tries;
    return { status: channel.credit ? Sw.Ok : tries };
  }
  compare(memory, channel, reference, data);
  channel.credit = maker.signaturesPerPin ?? Infinity;
  return {};
};

export const changeReferenceData: Handler = (memory, channel, { p1, p2, data }) => {
  const reference = referenceOf(memory, p2);
  const isBiometric = reference === memory.references.biometric;
  refuseUnless(p1 === Number(isBiometric), Sw.WrongParameters);
  // §13.3.1: the card knows how long the old PIN is.
  const split = isBiometric ? 0 : reference.value.length;
  if (isBiometric) {
    refuseUnless(channel.credit !== undefined, Sw.SecurityNotSatisfied);
  } else {
    compare(memory, channel, reference, data.subarray(0, split));
  }
  refuseUnless(isBiometric ? data.length > 0 : isPin(memory.maker, data.subarray(split)), Sw.WrongData);
  reference.value = Buffer.from(data.subarray(split));
  return {};
};

export const resetRetryCounter: Handler = (memory, channel, { p1, p2, data }) => {
  refuseUnless(memory.maker.resets, Sw.UnknownInstruction);
  const reference = referenceOf(memory, p2);
  const replacement = data.subarray(RESETTING_CODE_BYTES);
  refuseUnless(p1 === 0x01 || (p1 === 0x00 && reference === memory.references.pin), Sw.WrongParameters);
  refuseUnless(p1 === 0x00 ? isPin(memory.maker, replacement) : data.length === RESETTING_CODE_BYTES, Sw.WrongLength);
  compare(memory, channel, memory.references['resetting-code'], data.subarray(0, RESETTING_CODE_BYTES));
  reference.tries = INITIAL_TRIES;
  reference.value = p1 === 0x00 ? Buffer.from(replacement) : reference.value;
  return {};
};
