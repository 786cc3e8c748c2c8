import { randomUUID } from 'node:crypto';
import {
  type AuditEntry,
  type ChainedRecord,
  type Checkpoint,
  GENESIS,
  type Link,
  digestOf,
  isCheckpoint,
  markOf,
  parseEntry,
} from './entries.js';
import type { AuditKeys } from './keys.js';

/** Writers sign far sooner. More records than this with no checkpoint of ours are not taken on trust. */
const MAX_UNCOVERED = 2500;

/** The `trust` commands and trust-sync have no secret, so theirs are the only records that may come without a `mac`. */
const needsMac = ({ type, mac }: ChainedRecord): boolean => mac !== undefined || type !== 'trust.changed';

/**
 * What a writer knows of the end of the chain. It only moves forward: when the store loses or rewrites what this process
 * has seen, the chain goes on from memory, and verification shows the break.
 */
export class ChainEnd {
  head: Link = GENESIS;
  checkpoint?: Checkpoint;
  /** The link before the records that no checkpoint covers, and their marks. */
  #base: Link = GENESIS;
  #marks: string[] = [];
  #forged: number[] = [];

  /** @param keys Absent in a process that has no secret, and so signs nothing. */
  constructor(private readonly keys?: AuditKeys) {}

  get uncovered(): number {
    return this.#marks.length;
  }

  /** Takes in what other processes have appended. */
  async catchUp(newestFirst: AsyncIterable<string>): Promise<void> {
    const fresh: AuditEntry[] = [];
    for await (const line of newestFirst) {
      const entry = parseEntry(line);
      if (!entry) {
        continue;
      }
      if (!isCheckpoint(entry)) {
        if (entry.seq <= this.head.seq || fresh.push(entry) >= MAX_UNCOVERED) {
          break;
        }
      } else if (entry.seq < this.head.seq || entry.id === this.checkpoint?.id) {
        break;
      } else if (this.keys?.haveSigned(entry) ?? true) {
        // Building on a stranger's checkpoint would vouch for the history before it.
        fresh.push(entry);
        break;
      }
    }
    fresh.reverse().forEach((entry) => {
      this.advance(entry, true);
    });
  }

  /** @param wasFound It comes from the store, where anyone may have put it. */
  advance(entry: AuditEntry, wasFound = false): void {
    const link = { seq: entry.seq, hash: entry.hash };
    if (isCheckpoint(entry)) {
      this.checkpoint = entry;
    }
    if (isCheckpoint(entry) || entry.seq !== this.head.seq + 1 || this.uncovered >= MAX_UNCOVERED) {
      this.#base = link;
      this.#marks = [];
      this.#forged = [];
    } else {
      const digest = digestOf(entry);
      this.#marks.push(markOf(digest));
      if (wasFound && needsMac(entry) && this.keys?.haveWritten(entry, this.head.hash, digest) === false) {
        this.#forged.push(entry.seq);
      }
    }
    this.head = link;
  }

  /** A checkpoint over what is uncovered. It denounces a forged record: to refuse to sign would stop every gate. */
  signedWith(keys: AuditKeys, trimmed?: number): Checkpoint {
    return keys.sign({
      version: 1,
      id: randomUUID(),
      time: new Date().toISOString(),
      type: 'checkpoint',
      from: this.#base.seq + 1,
      previous: this.#base.hash,
      ...this.head,
      ...(trimmed !== undefined && { trimmed }),
      ...(this.#forged.length > 0 && { forged: this.#forged }),
      marks: Buffer.from(this.#marks.join(''), 'hex').toString('base64'),
    });
  }
}
