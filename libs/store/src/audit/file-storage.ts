import { type FileHandle, open, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { syncFolder } from '#runtime';
import { unlessMissing } from '../embedded/file-table.js';
import { tryLock, waitForLock } from '../embedded/lock.js';
import { parseEntry } from './entries.js';
import { linesBackward, linesForward, offsetOf } from './file-lines.js';
import type { Addition, AuditStorage, LogEnd } from './storage.js';

/** An outcome that a crash left in doubt is among the last that were written: this holds some six thousand. */
const TAIL_BYTES = 8 << 20;
/** How many settled outcomes are remembered, for a writer that was slow. */
const SETTLED_KEPT = 1000;

async function using<T>(path: string, flags: string, work: (file: FileHandle) => Promise<T>): Promise<T> {
  const file = await open(path, flags, 0o600);
  try {
    return await work(file);
  } finally {
    await file.close();
  }
}

/** Returns the size. A part of a line was never acknowledged, so it is cut off; a whole one only lacks its end. */
async function mend(file: FileHandle): Promise<number> {
  const { size } = await file.stat();
  for await (const { text, offset } of linesBackward(file, size)) {
    if (text === '') {
      break;
    }
    await (parseEntry(text) ? file.appendFile('\n') : file.truncate(offset));
    return (await file.stat()).size;
  }
  return size;
}

async function* textsBackward(file: FileHandle, size: number): AsyncGenerator<string> {
  for await (const { text } of linesBackward(file, size)) {
    yield* [text].filter(Boolean);
  }
}

/** Returns how far it got. */
async function copy(from: FileHandle, start: number, end: number, to: FileHandle): Promise<number> {
  const buffer = Buffer.allocUnsafe(1 << 20);
  let offset = start;
  for (let length = 1; length > 0 && offset < end; offset += length) {
    length = (await from.read(buffer, 0, Math.min(buffer.length, end - offset), offset)).bytesRead;
    await to.appendFile(buffer.subarray(0, length));
  }
  await to.datasync();
  return offset;
}

/** JSON Lines in one file. Several processes can append, in turn; only the gateway's asks what stands. */
export class FileAuditStorage implements AuditStorage {
  #standing?: Map<string, string>;
  readonly #settled: string[] = [];

  constructor(private readonly path: string) {}

  extend(plan: (end: LogEnd) => Promise<readonly Addition[]>): Promise<boolean> {
    return this.#locked(() =>
      using(this.path, 'a+', async (file) => {
        const size = await mend(file);
        const additions = await plan({
          newestFirst: () => textsBackward(file, size),
          standing: (ids) => this.#find(file, size, ids),
        });
        await this.#append(file, size, additions);
        return true;
      }),
    );
  }

  async *lines(from?: number): AsyncGenerator<string> {
    const file = await open(this.path).catch(unlessMissing);
    try {
      const start = file && (from === undefined ? 0 : await offsetOf(file, from));
      for await (const { text } of file && start !== undefined ? linesForward(file, start) : []) {
        if (text !== '') {
          yield text;
        }
      }
    } finally {
      await file?.close();
    }
  }

  /** Writers wait only for the copy of what they added while the rest was being copied. */
  async trim(before: number): Promise<void> {
    const temporary = `${this.path}.trimmed`;
    const release = tryLock(`${temporary}.lock`);
    if (!release) {
      return;
    }
    try {
      await using(this.path, 'r', async (old) => {
        const size = await this.#locked(() => using(this.path, 'a+', mend));
        const start = (await offsetOf(old, before)) ?? 0;
        await using(temporary, 'w', async (kept) => {
          const copied = await copy(old, start, size, kept);
          await this.#locked(async () => {
            await copy(old, copied, Infinity, kept);
            await rename(temporary, this.path);
            await syncFolder(dirname(this.path));
          });
        });
      });
    } finally {
      await rm(temporary, { force: true }).finally(release);
    }
  }

  settle(id: string): Promise<void> {
    if (this.#settled.push(id) > SETTLED_KEPT) {
      const oldest = this.#settled.shift() ?? '';
      this.#standing?.delete(oldest);
    }
    return Promise.resolve();
  }

  check(): Promise<void> {
    return using(this.path, 'a', () => Promise.resolve());
  }

  async #locked<T>(work: () => Promise<T>): Promise<T> {
    const release = await waitForLock(this.path);
    try {
      return await work();
    } finally {
      release();
    }
  }

  /** Syncs even with nothing to add: what was found may come from a writer that died before its own sync. */
  async #append(file: FileHandle, size: number, additions: readonly Addition[]): Promise<void> {
    try {
      await file.appendFile(additions.map(({ line }) => `${line}\n`).join(''));
      await file.datasync();
      if (size === 0) {
        await syncFolder(dirname(this.path));
      }
    } catch (error) {
      // A failed write may have left its lines in the file, so the file is asked again what stands.
      this.#standing = undefined;
      throw error;
    }
    for (const { once, line } of additions) {
      if (once !== undefined) {
        this.#standing?.set(once, line);
      }
    }
  }

  async #find(file: FileHandle, size: number, ids: readonly string[]): Promise<Map<string, string>> {
    if (!this.#standing) {
      const standing = new Map<string, string>();
      for await (const { text } of linesForward(file, Math.max(0, size - TAIL_BYTES))) {
        standing.set(parseEntry(text)?.id ?? '', text);
      }
      this.#standing = standing;
    }
    const found = ids.map((id) => [id, this.#standing?.get(id)] as const);
    return new Map(found.flatMap(([id, line]) => (line === undefined ? [] : [[id, line]])));
  }
}
