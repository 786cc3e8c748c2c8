import { readFile, stat } from 'node:fs/promises';
import { errorCode, writeFileAtomic } from '#runtime';
import { decode, encode } from '../format.js';
import type { Expectations, Range, Table, Write } from '../table/table.js';
import { waitForLock } from './lock.js';
import { MemoryState } from './memory-state.js';

/** A small table in one file, which several processes can share: each sees another's change at its next read. */
export class FileTable implements Table {
  #cached?: { readonly stamp: string; readonly state: MemoryState };

  constructor(private readonly path: string) {}

  async get(...keys: string[]): Promise<(string | undefined)[]> {
    const state = await this.#current();
    return keys.map((key) => state.get(key));
  }

  async members(index: string, range?: Range): Promise<string[]> {
    return (await this.#current()).members(index, range);
  }

  async count(index: string): Promise<number> {
    return (await this.#current()).count(index);
  }

  async commit(writes: readonly Write[], expectations: Expectations = []): Promise<boolean> {
    const release = await waitForLock(this.path);
    try {
      const state = await this.#load();
      if (!state.holds(expectations)) {
        return false;
      }
      writes.forEach((write) => {
        state.apply(write);
      });
      await writeFileAtomic(this.path, `${encode({ writes: [...state.snapshot()] })}\n`);
      return true;
    } finally {
      release();
    }
  }

  async #current(): Promise<MemoryState> {
    const stats = await stat(this.path, { bigint: true }).catch(unlessMissing);
    const stamp = [stats?.ino, stats?.size, stats?.ctimeNs].join();
    const cached = this.#cached?.stamp === stamp ? this.#cached : { stamp, state: await this.#load() };
    this.#cached = cached;
    return cached.state;
  }

  async #load(): Promise<MemoryState> {
    const text = await readFile(this.path, 'utf8').catch(unlessMissing);
    const state = new MemoryState();
    for (const write of text === undefined ? [] : (decode(text, this.path) as { writes: Write[] }).writes) {
      state.apply(write);
    }
    return state;
  }
}

export function unlessMissing(error: unknown): undefined {
  if (errorCode(error) !== 'ENOENT') {
    throw error;
  }
}
