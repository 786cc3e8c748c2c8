// Reads the application's transparent files (§11.2, §12.3, §15.2).
import { Status, statusText } from '../../iso7816/apdu.js';
import { readBinary, selectFile } from '../../iso7816/commands.js';
import { type FileOutcome, FileReader } from '../../iso7816/file-reader.js';
import { Aborted } from '../../result/index.js';
import type { Descriptors } from '../files/descriptors.js';
import { type SignatureCard, expectOk, refusal } from './signature-card.js';

/** Sixteen times what Table C.3 gives EF.SSD. */
const MAX_RUN_BYTES = 4096;
const ABSENT: readonly number[] = [Status.FileNotFound, Status.FileInvalidated];
const AT_THE_END: readonly number[] = [Status.Ok, Status.EndOfFile, Status.OffsetOutsideFile];

/** The card's own identifier for one of the standard's (Annex F, tag 8E). */
export function mappedFid({ fileMapping }: Descriptors, fid: number): number {
  return fileMapping.find(([standard]) => standard === fid)?.[1] ?? fid;
}

/** A file can be selected without the PIN, so the holder is not asked for one in vain. */
export async function requireFile(
  card: SignatureCard,
  descriptors: Descriptors,
  fid: number,
  name: string,
): Promise<void> {
  const answer = await card.run(selectFile(mappedFid(descriptors, fid)));
  expectOk(answer, `selecting ${name}`, answer.status === Status.FileNotFound ? 'service-not-offered' : undefined);
}

/** Reads files that hold one object each, all at once, with whatever else is queued. */
export async function readObjectFiles(card: SignatureCard, fids: readonly number[]): Promise<Map<number, FileOutcome>> {
  const reader = new FileReader(card);
  const files = fids.map((fid) => ({ name: `EF ${statusText(fid)}`, fid }));
  reader.want(files);
  while (files.some((file) => reader.outcome(file) === undefined)) {
    reader.queueRound();
    await card.flush();
  }
  return new Map(files.map((file) => [file.fid, reader.outcome(file) ?? { state: 'absent' }]));
}

export function contentOf(outcome: FileOutcome | undefined): Buffer | undefined {
  return outcome?.state === 'read' ? outcome.bytes : undefined;
}

/**
 * A file that has no length at its start, and is read until it ends. Making one queues its first read. The status of an
 * answer with data has no checksum (Annex D §5.2), so it decides neither that the file is absent nor where it ends.
 */
export class OpenEndedFile {
  #bytes = Buffer.alloc(0);
  #hasMore = false;
  #isAbsent = false;
  #refusal: number | undefined;

  constructor(
    private readonly card: SignatureCard,
    private readonly fid: number,
    private readonly length = card.responseCapacity(),
  ) {
    this.#queueRead();
  }

  /** After a flush: as much as the first read gave. */
  get start(): Buffer | undefined {
    return this.#refusal === undefined ? this.#bytes : undefined;
  }

  /** After a flush: the whole file, or `undefined` if the card does not have it. */
  async whole(name: string): Promise<Buffer | undefined> {
    while (this.#hasMore) {
      if (this.#bytes.length > MAX_RUN_BYTES) {
        throw new Aborted('file-too-large', `${name} has more than ${MAX_RUN_BYTES} bytes`);
      }
      this.#queueRead();
      await this.card.flush();
    }
    if (this.#refusal !== undefined && !this.#isAbsent) {
      throw refusal(`reading ${name}`, this.#refusal);
    }
    return this.start;
  }

  #queueRead(): void {
    this.#hasMore = false;
    this.card.queue(selectFile(this.fid), ({ status }) => {
      this.#refusal = status === Status.Ok ? undefined : status;
      this.#isAbsent = ABSENT.includes(status);
    });
    this.card.queue(readBinary(this.#bytes.length, this.length), (reply) => {
      // After a SELECT that failed, the answer is of another file.
      if (this.#refusal === undefined && reply.kind === 'answer' && AT_THE_END.includes(reply.status)) {
        this.#bytes = Buffer.concat([this.#bytes, reply.data]);
        this.#hasMore = reply.data.length >= this.length;
      } else {
        this.#refusal ??= reply.status;
      }
    });
  }
}
