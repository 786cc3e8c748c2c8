import { closeSync, fsyncSync, openSync, renameSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { StartupError } from '#runtime';
import { encode, tryDecode } from '../format.js';
import {
  type Expectations,
  FEED_WAIT_MS,
  type Feed,
  type FeedEntry,
  type Range,
  type Table,
  type Write,
  compareFeedIds,
} from '../table/table.js';
import { linesOf } from './lines.js';
import { tryLock } from './lock.js';
import { MemoryState } from './memory-state.js';

const PURGE_MS = 1000;
/** The journal is rewritten once it has doubled, but not for less than this. */
const MIN_GROWTH_BYTES = 4 << 20;
const WRITES_PER_LINE = 100;

/**
 * A table in memory for one process, with a journal of one line for each commit. Lines are written before a commit
 * counts, without fsync: they survive the process's death, while a power cut can cost the last few seconds.
 */
export class JournalTable implements Table, Feed {
  readonly #waiting = new Set<() => void>();
  readonly #purging: NodeJS.Timeout;
  #fd?: number;
  #bytesUntilRewrite = 0;
  #closed = false;

  private constructor(
    private readonly path: string,
    private readonly state: MemoryState,
    private readonly unlock: () => void,
  ) {
    this.#rewrite();
    this.#purging = setInterval(() => {
      state.purge();
    }, PURGE_MS).unref();
  }

  static async open(path: string): Promise<JournalTable> {
    const unlock = tryLock(`${path}.lock`);
    if (!unlock) {
      throw new StartupError(
        `Another gateway is running on the data folder ${dirname(path)}. Stop it, or set IDGATE_DATA_DIR to another folder`,
      );
    }
    try {
      const state = new MemoryState();
      for await (const line of linesOf(path)) {
        for (const write of (tryDecode(line, path) as { writes: Write[] } | undefined)?.writes ?? []) {
          state.apply(write);
        }
      }
      return new JournalTable(path, state, unlock);
    } catch (error) {
      unlock();
      throw error;
    }
  }

  get(...keys: string[]): Promise<(string | undefined)[]> {
    return Promise.resolve(keys.map((key) => this.state.get(key)));
  }

  members(index: string, range?: Range): Promise<string[]> {
    return Promise.resolve(this.state.members(index, range));
  }

  count(index: string): Promise<number> {
    return Promise.resolve(this.state.count(index));
  }

  commit(writes: readonly Write[], expectations: Expectations = []): Promise<boolean> {
    return new Promise((resolve) => {
      const holds = this.state.holds(expectations);
      if (holds) {
        this.#record(this.#numbered(writes));
      }
      resolve(holds);
    });
  }

  after(id: string, limit: number): Promise<FeedEntry[]> {
    return Promise.resolve(this.state.feedAfter(id, limit));
  }

  bounds(): Promise<{ oldest: string; newest: string }> {
    return Promise.resolve(this.state.feedBounds());
  }

  changed(id: string): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        this.#waiting.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, FEED_WAIT_MS);
      this.#waiting.add(wake);
      if (compareFeedIds(this.state.feedBounds().newest, id) > 0) {
        wake();
      }
    });
  }

  close(): void {
    this.#closed = true;
    clearInterval(this.#purging);
    this.#wake();
    this.#closeFile();
    this.unlock();
  }

  /** Gives feed entries their ids as Redis does, so that they grow even when the clock steps back. */
  #numbered(writes: readonly Write[]): Write[] {
    const [lastTime = 0, lastSequence = 0] = this.state.feedBounds().newest.split('-').map(Number);
    const time = Math.max(Date.now(), lastTime);
    let sequence = time === lastTime ? lastSequence + 1 : 0;
    return writes.map((write) => (write.op === 'emit' ? { ...write, id: `${time}-${sequence++}` } : write));
  }

  #record(writes: readonly Write[]): void {
    if (this.#closed) {
      throw new Error('The store is closed');
    }
    const durable = writes.filter((write) => !(write.op === 'set' && write.volatile));
    if (durable.length > 0) {
      this.#append(`${encode({ writes: durable })}\n`);
    }
    for (const write of writes) {
      this.state.apply(write);
    }
    if (writes.some(({ op }) => op === 'emit')) {
      this.#wake();
    }
  }

  #append(line: string): void {
    const fd = this.#fd !== undefined && this.#bytesUntilRewrite > 0 ? this.#fd : this.#rewrite();
    try {
      writeFileSync(fd, line);
      this.#bytesUntilRewrite -= line.length;
    } catch (error) {
      // Part of the line may be there. The next commit starts from a clean file.
      this.#closeFile();
      throw error;
    }
  }

  #rewrite(): number {
    this.#closeFile();
    const writes = [...this.state.snapshot()];
    const fd = openSync(`${this.path}.new`, 'w', 0o600);
    let size = 0;
    try {
      for (let i = 0; i < writes.length; i += WRITES_PER_LINE) {
        const line = `${encode({ writes: writes.slice(i, i + WRITES_PER_LINE) })}\n`;
        writeFileSync(fd, line);
        size += line.length;
      }
      fsyncSync(fd);
    } finally {
      closeSync(fd);
    }
    renameSync(`${this.path}.new`, this.path);
    this.#bytesUntilRewrite = Math.max(size, MIN_GROWTH_BYTES);
    return (this.#fd = openSync(this.path, 'a'));
  }

  #closeFile(): void {
    if (this.#fd !== undefined) {
      closeSync(this.#fd);
      this.#fd = undefined;
    }
  }

  #wake(): void {
    for (const wake of this.#waiting) {
      wake();
    }
  }
}
