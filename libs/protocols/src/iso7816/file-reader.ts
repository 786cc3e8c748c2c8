// Reads many files at once. Each round queues every read that is known to be needed: the first block of a file whose
// length is unknown, and all the gaps of the others. So the number of rounds does not depend on the files' sizes.
import { FormatError } from '#pki';
import { Aborted } from '../result/index.js';
import { type Command, Status, statusText } from './apdu.js';
import { type Card, type Reply } from './card.js';
import {
  MAX_EVEN_OFFSET,
  oddReadOverhead,
  readBinary,
  readBinaryBySfi,
  readBinaryContent,
  selectFile,
} from './commands.js';
import { FileImage } from './file-image.js';
import { ReadSize } from './read-size.js';
import { MAX_BATCH_STEPS } from './transport.js';

/** Portraits in issued passports stay under 100 KB, and whole chips hold little more. */
export const MAX_FILE_BYTES = 512 * 1024;
export const MAX_DOCUMENT_BYTES = 1024 * 1024;
/** Leaves room in a batch for the steps of other protocols. */
const MAX_ROUND_STEPS = MAX_BATCH_STEPS / 2;
/** A tag and a length of up to 65,535: no file is shorter, so asking for it never passes the end. */
const HEADER_READ = 4;
/** Rounds in which a file may fail, with nothing left to try differently, before it is given up. */
const MAX_FRUITLESS_ROUNDS = 3;

export interface CardFile {
  readonly name: string;
  readonly fid: number;
  /** Saves a SELECT where it is given; the identifier is the fallback. */
  readonly sfi?: number;
}

export type FileOutcome =
  | { readonly state: 'read'; readonly bytes: Buffer }
  | { readonly state: 'absent' | 'denied' }
  /** `refused`: the chip gave none of it, for a cause of its own. `unreadable`: what it gave is no whole file. */
  | { readonly state: 'refused' | 'unreadable'; readonly error: Aborted };

interface Transfer {
  readonly file: CardFile;
  readonly image: FileImage;
  sfi: number | undefined;
  fruitlessRounds: number;
  /** A command for this file failed in this round, so the answers that follow may not be of this file. */
  halted: boolean;
  outcome?: FileOutcome;
}

interface Read {
  readonly offset: number;
  readonly length: number;
  readonly command: Command;
}

const ABSENT: readonly number[] = [Status.FileNotFound, Status.FileInvalidated];
const DENIED: readonly number[] = [Status.SecurityNotSatisfied, Status.ConditionsNotSatisfied];

export class FileReader {
  readonly size: ReadSize;
  readonly #transfers = new Map<string, Transfer>();
  readonly #reserved = new Map<string, number>();
  /** Set for a chip that refuses to read past the end of a file: its files' lengths are asked for first. */
  #headerFirst = false;

  constructor(private readonly card: Card) {
    this.size = new ReadSize(card);
  }

  /** Adds files of the current directory to the next rounds. A file is read only once. */
  want(files: readonly CardFile[]): void {
    for (const file of files.filter(({ name }) => !this.#transfers.has(name))) {
      const image = new FileImage((length) => {
        this.#reserve(file, length);
      });
      this.#transfers.set(file.name, { file, image, sfi: file.sfi, fruitlessRounds: 0, halted: false });
    }
  }

  /** `undefined` while the file is still being read. */
  outcome(file: CardFile): FileOutcome | undefined {
    return this.#transfers.get(file.name)?.outcome;
  }

  queueRound(): void {
    let room = MAX_ROUND_STEPS;
    for (const transfer of this.#transfers.values()) {
      if (transfer.outcome === undefined && room > 0) {
        room -= this.#queueTransfer(transfer, room);
      }
    }
  }

  #queueTransfer(transfer: Transfer, room: number): number {
    transfer.halted = false;
    if (transfer.sfi === undefined) {
      this.card.queue(selectFile(transfer.file.fid), (reply) => {
        this.#onSelect(transfer, reply);
      });
    }
    const reads = this.#plan(transfer, room);
    for (const read of reads) {
      this.card.queue(read.command, (reply) => {
        this.#onRead(transfer, read, reply);
      });
    }
    return reads.length + 1;
  }

  #plan({ image, sfi }: Transfer, room: number): Read[] {
    const size = this.size.current;
    if (sfi !== undefined) {
      return [{ offset: 0, length: size, command: readBinaryBySfi(sfi, size) }];
    }
    if (image.headerOffset !== undefined) {
      return [this.#read(image.headerOffset, this.#headerFirst ? HEADER_READ : size)];
    }
    const reads: Read[] = [];
    for (const { start, end } of image.gaps) {
      for (let offset = start; offset < end && reads.length < room;) {
        const length = Math.min(end - offset, offset > MAX_EVEN_OFFSET ? size - oddReadOverhead(size) : size);
        reads.push(this.#read(offset, length));
        offset += length;
      }
    }
    return reads;
  }

  #read(offset: number, length: number): Read {
    const command = readBinary(offset, length);
    return { offset, length, command: { extended: this.size.isExtended(command.le ?? 0), ...command } };
  }

  #onSelect(transfer: Transfer, reply: Reply): void {
    if (reply.kind === 'answer' && reply.status === Status.Ok) {
      return;
    }
    transfer.halted = true;
    // Some chips end secure messaging at a missing file, so that status is believed even when it is bare.
    if (ABSENT.includes(reply.status)) {
      transfer.outcome = { state: 'absent' };
    } else {
      this.#fruitless(transfer, reply);
    }
  }

  #onRead(transfer: Transfer, read: Read, reply: Reply): void {
    if (transfer.halted || transfer.outcome !== undefined) {
      return;
    }
    const bySfi = transfer.sfi !== undefined;
    transfer.sfi = undefined;
    const hasData = reply.kind === 'answer' && reply.data.length > 0;
    if (hasData && (reply.status === Status.Ok || reply.status === Status.EndOfFile)) {
      this.#store(transfer, read, reply.data);
    } else {
      transfer.halted = true;
      if (!bySfi) {
        this.#onRefusal(transfer, read, reply);
      }
    }
  }

  #store(transfer: Transfer, { offset, length, command }: Read, data: Buffer): void {
    const { image, file } = transfer;
    try {
      const content = readBinaryContent(offset, data).subarray(0, length);
      if (content.length === 0) {
        throw new FormatError('truncated', 'it ends before its declared length');
      }
      image.write(offset, content);
      transfer.fruitlessRounds = 0;
      this.size.accepted(Math.min(command.le ?? 0, data.length));
      if (content.length < length && image.gaps.length > 0) {
        this.size.capAt(data.length);
      }
      transfer.outcome = image.whole && { state: 'read', bytes: image.whole };
    } catch (error) {
      transfer.outcome = { state: 'unreadable', error: asAborted(file, error) };
    }
  }

  /** Tries what a chip may need, in turn: no extended length, no read past the end, smaller reads. */
  #onRefusal(transfer: Transfer, { length, command }: Read, reply: Reply): void {
    const { le = 0, extended = false } = command;
    const denied = reply.kind === 'answer' && DENIED.includes(reply.status);
    const firstBlock = transfer.image.headerOffset !== undefined && length > HEADER_READ;
    if (denied) {
      this.#fruitless(transfer, reply);
    } else if (extended && !this.size.hasAccepted(le)) {
      this.size.stepDown(le, true);
    } else if (firstBlock) {
      this.#headerFirst = true;
    } else if (this.size.hasAccepted(le) || !this.size.stepDown(le, false)) {
      this.#fruitless(transfer, reply);
    }
  }

  #fruitless(transfer: Transfer, { kind, status }: Reply): void {
    transfer.fruitlessRounds++;
    // An authentic refusal would only be repeated; after a break in secure messaging, another try may work.
    // Some chips end it at a locked file, and to say so twice is no glitch.
    const isLocked = DENIED.includes(status) && transfer.image.isEmpty && transfer.fruitlessRounds > 1;
    if (kind === 'broken' && !isLocked && transfer.fruitlessRounds < MAX_FRUITLESS_ROUNDS) {
      // Twice at the same place: the last thing left to try is a pause between the commands.
      this.card.batching &&= transfer.fruitlessRounds === 1;
    } else if (DENIED.includes(status)) {
      transfer.outcome = { state: 'denied' };
    } else {
      const cause = kind === 'broken' ? 'secure messaging keeps breaking' : refusalText(status);
      const detail = `${transfer.file.name}: ${cause}, status ${statusText(status)}`;
      transfer.outcome = {
        state: transfer.image.isEmpty ? 'refused' : 'unreadable',
        error: new Aborted('chip-error', detail),
      };
    }
  }

  #reserve({ name }: CardFile, length: number): void {
    if (length > MAX_FILE_BYTES) {
      throw new Aborted('file-too-large', `${name} declares ${length} bytes; the limit is ${MAX_FILE_BYTES}`);
    }
    const others = [...this.#reserved].reduce((sum, [other, bytes]) => (other === name ? sum : sum + bytes), 0);
    if (others + length > MAX_DOCUMENT_BYTES) {
      throw new Aborted('file-too-large', `the files together pass the limit of ${MAX_DOCUMENT_BYTES} bytes`);
    }
    this.#reserved.set(name, length);
  }
}

function refusalText(status: number): string {
  const pastTheEnd: readonly number[] = [Status.Ok, Status.EndOfFile, Status.OffsetOutsideFile];
  return pastTheEnd.includes(status) ? 'it ends before its declared length' : 'the chip refuses to give it';
}

function asAborted({ name }: CardFile, error: unknown): Aborted {
  if (error instanceof FormatError) {
    return new Aborted(error.code === 'too-large' ? 'file-too-large' : 'chip-error', `${name}: ${error.message}`);
  }
  if (error instanceof Aborted) {
    return error;
  }
  throw error;
}
