import { open } from 'node:fs/promises';
import { dirname } from 'node:path';
import { syncFolder } from '#runtime';
import type { AuditLog, AuditRecord } from '../audit-log.js';
import { tryDecode } from '../format.js';
import { linesOf } from './lines.js';

/** An outcome that a crash left in doubt is among the last that were written: this holds some four thousand. */
const TAIL_BYTES = 8 << 20;
/** How many settled outcomes are remembered, for a writer that was slow. */
const SETTLED_KEPT = 1000;
const NEWLINE = 0x0a;

interface Batch {
  readonly lines: string[];
  readonly written: Promise<void>;
}

/** JSON Lines in one file. Several processes can append; only the gateway's calls `appendOnce`. */
export class FileAuditLog implements AuditLog {
  #next?: Batch;
  #last: Promise<unknown> = Promise.resolve();
  #standing?: Promise<Map<string, Promise<AuditRecord>>>;
  readonly #settled: string[] = [];

  constructor(private readonly path: string) {}

  /** Records that arrive during one fsync share the next. */
  append(record: AuditRecord): Promise<void> {
    if (!this.#next) {
      const lines: string[] = [];
      const written = this.#last.then(() => {
        this.#next = undefined;
        return this.#write(lines.join(''));
      });
      this.#next = { lines, written };
      // A failed write may have left its lines in the file, so the file is asked again what stands.
      this.#last = written.catch(() => (this.#standing = undefined));
    }
    this.#next.lines.push(`${JSON.stringify(record)}\n`);
    return this.#next.written;
  }

  async appendOnce<R extends AuditRecord>(record: R): Promise<{ record: R; appended: boolean }> {
    const standing = await (this.#standing ??= this.#readTail());
    const earlier = standing.get(record.id);
    if (earlier) {
      return { record: (await earlier) as R, appended: false };
    }
    const appended = this.append(record).then(() => record);
    standing.set(record.id, appended);
    return { record: await appended, appended: true };
  }

  async settle(id: string): Promise<void> {
    this.#settled.push(id);
    const oldest = this.#settled.length > SETTLED_KEPT ? this.#settled.shift() : undefined;
    if (oldest !== undefined) {
      (await this.#standing)?.delete(oldest);
    }
  }

  read(onDamaged?: (position: number) => void): AsyncIterable<AuditRecord> {
    return this.#records(Infinity, onDamaged);
  }

  async check(): Promise<void> {
    await (await open(this.path, 'a', 0o600)).close();
  }

  async *#records(lastBytes: number, onDamaged?: (position: number) => void): AsyncGenerator<AuditRecord> {
    let position = 0;
    for await (const line of linesOf(this.path, lastBytes)) {
      position++;
      const record = tryDecode(line, `A record in ${this.path}`);
      if (record) {
        yield record as AuditRecord;
      } else {
        onDamaged?.(position);
      }
    }
  }

  async #readTail(): Promise<Map<string, Promise<AuditRecord>>> {
    const standing = new Map<string, Promise<AuditRecord>>();
    try {
      await this.#last;
      for await (const record of this.#records(TAIL_BYTES)) {
        standing.set(record.id, Promise.resolve(record));
      }
    } catch (error) {
      this.#standing = undefined;
      throw error;
    }
    return standing;
  }

  /** One write in append mode, which no other process's can split. A torn line is closed, never cut off. */
  async #write(text: string): Promise<void> {
    const file = await open(this.path, 'a+', 0o600);
    try {
      const { size } = await file.stat();
      const torn = size > 0 && (await file.read(Buffer.alloc(1), 0, 1, size - 1)).buffer[0] !== NEWLINE;
      const bytes = Buffer.from(torn ? `\n${text}` : text);
      if ((await file.write(bytes)).bytesWritten !== bytes.length) {
        throw new Error(`The disk that holds ${this.path} is full`);
      }
      await file.datasync();
      if (size === 0) {
        await syncFolder(dirname(this.path));
      }
    } finally {
      await file.close();
    }
  }
}
