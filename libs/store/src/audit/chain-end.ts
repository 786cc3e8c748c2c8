import { randomUUID } from 'node:crypto';
import {
  type AuditEntry,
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
export const MAX_UNCOVERED = 2500;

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
      this.advance(entry);
    });
  }

  advance(entry: AuditEntry): void {
    const link = { seq: entry.seq, hash: entry.hash };
    if (isCheckpoint(entry)) {
      this.checkpoint = entry;
    }
    if (isCheckpoint(entry) || entry.seq !== this.head.seq + 1 || this.uncovered >= MAX_UNCOVERED) {
      this.#base = link;
      this.#marks = [];
    } else {
      this.#marks.push(markOf(digestOf(entry)));
    }
    this.head = link;
  }

  /** A checkpoint over what is uncovered. */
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
      marks: Buffer.from(this.#marks.join(''), 'hex').toString('base64'),
    });
  }
}
