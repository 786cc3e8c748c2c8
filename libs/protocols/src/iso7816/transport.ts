// What a reader does with a batch of APDUs. This is all of ISO 7816 that a reader agent needs.

/**
 * When the rest of a batch is dropped: after this step's answer has a status other than 9000 (`error`), or has no
 * data (`bare-status`, which under secure messaging means that the chip has ended the session).
 */
export type StopCondition = 'error' | 'bare-status';

export interface BatchStep {
  readonly apdu: Buffer;
  readonly stopOn?: StopCondition;
}

/** A card, wherever it is: on a local reader, behind an agent, or in software. */
export interface CardChannel {
  /** Whether the reader can carry extended-length APDUs. Whether the chip can is found out from the chip. */
  readonly extendedLength: boolean;
  /** The card's answer to reset, where the reader has one. */
  readonly atr?: Buffer;
  /**
   * Sends the steps in order, in one round trip, and returns their answers, status word included. There are fewer
   * answers than steps when a step's stop condition held. Throws `Aborted` when the card or the link is lost.
   */
  exchange(batch: readonly BatchStep[]): Promise<Buffer[]>;
}

/** Sends one command to a card and returns its answer, status word included. */
export type Transmit = (apdu: Buffer) => Promise<Buffer> | Buffer;

/** The most steps that a batch has: a megabyte in reads of 256 bytes. */
export const MAX_BATCH_STEPS = 4096;
/** An extended-length answer and its status word. */
export const MAX_RESPONSE_BYTES = 65_538;
/** Enough GET RESPONSE commands for the longest answer in pieces of 128 bytes. */
const MAX_PIECES = 512;

const MORE_DATA = 0x61;
const WRONG_LE = 0x6c;

const sw1 = (response: Buffer): number | undefined => response.at(-2);
const sw2 = (response: Buffer): Buffer => response.subarray(-1);

/** The command with another Le, or `undefined` when it is not a short APDU that expects data. */
function withLe(apdu: Buffer, le: Buffer): Buffer | undefined {
  const lc = apdu[4];
  const hasShortLe = apdu.length === 5 || (lc !== undefined && lc > 0 && apdu.length === 6 + lc);
  return hasShortLe ? Buffer.concat([apdu.subarray(0, -1), le]) : undefined;
}

/** 6Cxx: the card has not run the command, and names the Le that it wants (ISO 7816-4 §5.6). */
async function transmitWithRightLe(transmit: Transmit, apdu: Buffer): Promise<Buffer> {
  const response = await transmit(apdu);
  const corrected = response.length === 2 && sw1(response) === WRONG_LE ? withLe(apdu, sw2(response)) : undefined;
  return corrected === undefined || corrected.equals(apdu) ? response : transmit(corrected);
}

/** GET RESPONSE, plain, on the logical channel of the command (ISO 7816-4 §5.4.1). FF is the reader's own class. */
export function getResponse([cla = 0]: Buffer, le: Buffer): Buffer {
  const channelClass = cla === 0xff ? 0x00 : cla & 0x40 ? cla & 0x4f : cla & 0x03;
  return Buffer.concat([Buffer.of(channelClass, 0xc0, 0x00, 0x00), le]);
}

/** 61xx: more data waits for GET RESPONSE. A card that never finishes is left with its 61xx as the answer. */
async function transmitWhole(transmit: Transmit, apdu: Buffer): Promise<Buffer> {
  const pieces: Buffer[] = [];
  let size = 0;
  let response = await transmitWithRightLe(transmit, apdu);
  while (sw1(response) === MORE_DATA && pieces.length < MAX_PIECES && size <= MAX_RESPONSE_BYTES) {
    pieces.push(response.subarray(0, -2));
    size += response.length - 2;
    response = await transmitWithRightLe(transmit, getResponse(apdu, sw2(response)));
  }
  const finished = sw1(response) !== MORE_DATA && size + response.length <= MAX_RESPONSE_BYTES;
  return finished ? Buffer.concat([...pieces, response]) : Buffer.of(MORE_DATA, 0x00);
}

export function stopsBatch({ stopOn }: BatchStep, response: Buffer): boolean {
  switch (stopOn) {
    case 'error':
      return response.length < 2 || response.readUInt16BE(response.length - 2) !== 0x9000;
    case 'bare-status':
      return response.length <= 2;
    case undefined:
      return false;
  }
}

/**
 * Runs a batch on a card. 61xx and 6Cxx are settled here, beside the card, because the next command of the batch
 * would otherwise come between a command and its answer.
 */
export async function runBatch(transmit: Transmit, batch: readonly BatchStep[]): Promise<Buffer[]> {
  const responses: Buffer[] = [];
  for (const step of batch) {
    const response = await transmitWhole(transmit, step.apdu);
    responses.push(response);
    if (stopsBatch(step, response)) {
      break;
    }
  }
  return responses;
}

/** A channel to a card in this process. */
export function localChannel(transmit: Transmit, { extendedLength = true } = {}): CardChannel {
  return { extendedLength, exchange: (batch) => runBatch(transmit, batch) };
}
