import { randomBytes } from 'node:crypto';
import { LinkError, type ReaderSession } from '#messaging';
import { FormatError } from '#pki';
import { Aborted, type AccessKey, type CardChannel, type Result, inspectPassport } from '#protocols';
import { profileNamed } from '../profiles.js';
import { unlessAborted } from '../timing.js';
import { accessKeyFrom } from './access-key.js';
import type { SessionContext, StoredSession } from './context.js';

export interface Reading {
  readonly reader: ReaderSession;
  readonly session: StoredSession;
  /** It outranks a scan: the caller asked about that document, and no other. */
  readonly armedKey?: AccessKey;
  /** Its reason is an `Aborted`. */
  readonly signal: AbortSignal;
  readonly batching?: boolean;
}

function channelTo(reader: ReaderSession, signal: AbortSignal): CardChannel {
  return {
    extendedLength: reader.extendedLength,
    atr: reader.atr,
    async exchange(batch) {
      signal.throwIfAborted();
      try {
        return await unlessAborted(signal, reader.exchange(batch));
      } catch (error) {
        throw error instanceof LinkError ? new Aborted(error.reason) : error;
      }
    },
  };
}

function scannedKey(reader: ReaderSession): AccessKey | undefined {
  const scan = reader.scan();
  try {
    return scan && accessKeyFrom(scan);
  } catch (error) {
    throw error instanceof FormatError ? new Aborted('unreadable-scan', error.message) : error;
  }
}

/** Reads and verifies the document at a reader. */
export function readDocument(
  { reader, session, armedKey, signal, batching }: Reading,
  context: SessionContext,
): Promise<Result> {
  return inspectPassport(channelTo(reader, signal), {
    id: session.id,
    trust: context.trust(),
    at: context.clock(),
    profile: profileNamed(session.profile),
    accessKey: armedKey ?? (() => scannedKey(reader)),
    random: randomBytes,
    batching,
    onStep: (name) => reader.span.step(name),
  });
}
