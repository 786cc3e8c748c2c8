import { type Command, type Response, Status, encodeCommand, statusText } from '../../iso7816/apdu.js';
import { Aborted } from '../../result/aborted.js';
import type { NfcTag } from './drivers.js';

/** Sends one command to a phone. Throws `Aborted`. */
export async function transceive(tag: NfcTag, command: Command): Promise<Response> {
  let answer: Buffer;
  try {
    answer = await tag.transmit(encodeCommand(command));
  } catch (cause) {
    throw cause instanceof Aborted ? cause : new Aborted('device-lost', 'it left the NFC field', { cause });
  }
  if (answer.length < 2) {
    throw new Aborted('device-error', 'an NFC answer has no status word');
  }
  return { data: answer.subarray(0, -2), status: answer.readUInt16BE(answer.length - 2) };
}

export function refused(what: string, status: number): Aborted {
  return new Aborted('device-error', `it answered ${what} with ${statusText(status)}`);
}

/** The data of the answer, which must have status 9000. */
export async function expectOk(tag: NfcTag, what: string, command: Command): Promise<Buffer> {
  const { data, status } = await transceive(tag, command);
  if (status !== Status.Ok) {
    throw refused(what, status);
  }
  return data;
}

/** A tag that is sent nothing more once the signal is aborted: by then another document may be on the reader. */
export function untilAborted(tag: NfcTag, signal: AbortSignal): NfcTag {
  return {
    extendedLength: tag.extendedLength,
    transmit(apdu) {
      signal.throwIfAborted();
      return tag.transmit(apdu);
    },
  };
}
