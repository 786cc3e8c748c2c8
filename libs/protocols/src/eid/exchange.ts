// Batches in an eID session. A passport is opened again when secure messaging breaks; here that would take the PIN a
// second time, so the session ends.
import { type Command, chainCommand, statusText } from '../iso7816/apdu.js';
import { type Card, type Reply, successData } from '../iso7816/card.js';
import type { CardFile, FileOutcome, FileReader } from '../iso7816/file-reader.js';
import { Aborted } from '../result/index.js';

/** After a break, `Card` would go on without protection, and any chip could answer. */
export async function flush(card: Card): Promise<void> {
  await card.flush();
  if (card.interrupted) {
    throw new Aborted('chip-error', 'secure messaging broke');
  }
}

/** Gives its value once the batch has been flushed. */
export type Pending<Value> = () => Value;

/**
 * Queues the commands of one operation, chained where the reader cannot carry them whole. The operation's reply is the
 * first that is no success, or else the last.
 */
export function queueOperation(card: Card, ...commands: readonly Command[]): Pending<Reply> {
  const replies: Reply[] = [];
  const parts = commands.flatMap((command) =>
    card.channel.extendedLength ? [command] : chainCommand(command, card.commandCapacity()),
  );
  for (const part of parts) {
    card.queue(part, (reply) => replies.push(reply));
  }
  return () =>
    replies.find((reply) => successData(reply) === undefined) ??
    replies[parts.length - 1] ?? { kind: 'broken', status: 0 };
}

export function answeredWith(operation: string, { status }: Pick<Reply, 'status'>): string {
  return `${operation} was answered with ${statusText(status)}`;
}

/** Reads until this file is done. Whatever is queued, and every other file that is wanted, shares the rounds. */
export async function readFile(card: Card, files: FileReader, file: CardFile): Promise<FileOutcome> {
  files.want([file]);
  for (;;) {
    const outcome = files.outcome(file);
    if (outcome !== undefined) {
      return outcome;
    }
    files.queueRound();
    await flush(card);
  }
}
