import { LinkError, type Progress, type ReaderSession } from '#messaging';
import {
  Aborted,
  type AccessKey,
  type BatchStep,
  type CardChannel,
  type CardKind,
  type MdocData,
  type Result,
  identifyCard,
} from '#protocols';
import { unlessAborted } from '#protocols/transport';
import type { StoredSession } from './context.js';
import type { Deadline } from './deadline.js';
import type { Task } from './task.js';
import type { Recorder } from './timeline.js';

/** One session, while its document is at the reader. */
export interface Reading {
  readonly reader: ReaderSession;
  readonly session: StoredSession;
  /** It outranks a scan: the caller asked about that document, and no other. */
  readonly armedKey?: AccessKey;
  readonly task?: Task;
  /** Its reason is an `Aborted`. */
  readonly signal: AbortSignal;
  readonly deadline: Deadline;
  readonly recorder: Recorder;
  readonly batching?: boolean;
}

/** What a reading gives. Only a phone's has more than a result. */
export interface ReadResult {
  /** Its data is only what may be retained. */
  readonly result: Result;
  /** The rest of the data. */
  readonly transient?: MdocData;
  /** For the phone. It is empty when the phone has ended the session itself. */
  readonly lastMessage?: Buffer;
}

/** One round trip to the card. Throws `Aborted`. */
export async function exchangeWithCard(
  { reader, signal }: Reading,
  batch: readonly BatchStep[],
  progress: Progress,
): Promise<Buffer[]> {
  signal.throwIfAborted();
  try {
    return await unlessAborted(signal, reader.exchange(batch, progress));
  } catch (error) {
    throw error instanceof LinkError ? new Aborted(error.reason) : error;
  }
}

export function channelTo(reading: Reading): CardChannel {
  const { reader, recorder } = reading;
  return {
    extendedLength: reader.extendedLength,
    atr: reader.atr,
    exchange: (batch) =>
      recorder.roundTrip(batch.length, () => exchangeWithCard(reading, batch, { step: recorder.step })),
  };
}

/** Throws `Aborted`. */
export function kindOfCard(reading: Reading): Promise<CardKind | undefined> {
  const end = reading.recorder.onStep('identify-card');
  return identifyCard(channelTo(reading)).finally(end);
}
