import { setTimeout as sleep } from 'node:timers/promises';
import { RETRY, untilCommitted } from '../table/table.js';
import { ChainEnd } from './chain-end.js';
import {
  type AuditEntry,
  type AuditRecord,
  type ChainedRecord,
  type Checkpoint,
  chained,
  isCheckpoint,
  lineOf,
  parseEntry,
} from './entries.js';
import type { AuditKeys } from './keys.js';
import { newAuditRecord } from './record.js';
import type { AuditStorage, LogEnd } from './storage.js';

const MAX_BATCH = 250;
/** Keeps a checkpoint small however fast records come. */
const SIGN_AFTER = 500;

export interface Standing<R> {
  readonly record: R & ChainedRecord;
  readonly appended: boolean;
}

interface Request {
  readonly record: AuditRecord;
  readonly once: boolean;
}

/** Records in one hash chain, which any number of processes can extend. A record is durable once its promise resolves. */
export class AuditLog {
  readonly #end: ChainEnd;
  #turn: Promise<unknown> = Promise.resolve();
  #open?: { readonly requests: Request[]; readonly written: Promise<Standing<unknown>[]> };
  #hasAppended = false;
  #keysNoted?: string;

  /**
   * @param keys Absent in a process that has no secret. A gateway then signs its records.
   * @param tags Fields for every record.
   */
  constructor(
    private readonly storage: AuditStorage,
    readonly keys?: AuditKeys,
    private readonly tags: object = {},
  ) {
    this.#end = new ChainEnd(keys);
  }

  async append<R extends AuditRecord>(record: R): Promise<R & ChainedRecord> {
    return (await this.#enqueue(record, false)).record;
  }

  /**
   * Appends the record unless one with its id is there, and returns the one that stands. This is what gives a session
   * one outcome when its gateway, a cancellation and a sweep all try to end it.
   */
  appendOnce<R extends AuditRecord>(record: R): Promise<Standing<R>> {
    return this.#enqueue(record, true);
  }

  /** Says that `appendOnce` will not be called for this id much longer. */
  settle(id: string): Promise<void> {
    return this.storage.settle(id);
  }

  /** Signs whatever no checkpoint covers, whoever wrote it. No `append` waits for its own record to be signed. */
  async checkpoint(): Promise<void> {
    await this.#inTurn(() => this.#sign());
  }

  /** The last record, which is durable by now, and the last checkpoint. */
  head(): Promise<{ seq: number; checkpoint?: Checkpoint }> {
    return this.#inTurn(async () => {
      await this.#extend(() => []);
      return { seq: this.#end.head.seq, checkpoint: this.#end.checkpoint };
    });
  }

  /** Deletes the records up to one at which a checkpoint ends. Leave to do so is signed first. */
  async trim(through: number): Promise<void> {
    await this.#inTurn(async () => {
      await this.#write([{ record: newAuditRecord('audit.trimmed', { through }), once: false }]);
      if (!(await this.#sign(through))) {
        throw new Error('The audit log is not trimmed, because no checkpoint could say so');
      }
    });
    await this.storage.trim(through + 1);
  }

  /** Every line as it is stored, oldest first. */
  lines(): AsyncIterable<string> {
    return this.storage.lines();
  }

  /** The records and checkpoints that can be read, from the record `from` on. */
  async *entries(from?: number): AsyncGenerator<AuditEntry> {
    for await (const line of this.storage.lines(from)) {
      const entry = parseEntry(line);
      if (entry && entry.seq >= (from ?? 0)) {
        yield entry;
      }
    }
  }

  /** The records alone. */
  async *read(): AsyncGenerator<ChainedRecord> {
    for await (const entry of this.entries()) {
      if (!isCheckpoint(entry)) {
        yield entry;
      }
    }
  }

  /** Rejects when a record could not be appended now, as far as that can be told without appending one. */
  check(): Promise<void> {
    return this.storage.check();
  }

  /** Signs what this process has appended. */
  async close(): Promise<void> {
    await this.#turn;
    if (this.#hasAppended) {
      this.#hasAppended = false;
      await this.checkpoint();
    }
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const outcome = this.#turn.then(work);
    this.#turn = outcome.catch(() => undefined);
    return outcome;
  }

  /** Records that arrive during one write share the next. */
  async #enqueue<R extends AuditRecord>(record: R, once: boolean): Promise<Standing<R>> {
    if (!this.#open || this.#open.requests.length >= MAX_BATCH) {
      const requests: Request[] = [];
      const written = this.#inTurn(() => {
        this.#open = this.#open?.requests === requests ? undefined : this.#open;
        return this.#write(requests);
      });
      this.#open = { requests, written };
      // A failure here is met again by the next write or checkpoint, which has a caller to tell.
      this.#inTurn(async () => this.#end.uncovered >= SIGN_AFTER && this.#sign()).catch(() => undefined);
    }
    const index = this.#open.requests.push({ record, once }) - 1;
    return (await this.#open.written)[index] as Standing<R>;
  }

  async #write(requests: readonly Request[]): Promise<Standing<unknown>[]> {
    const once = new Set(requests.flatMap((request) => (request.once ? [request.record.id] : [])));
    let outcomes: Standing<unknown>[] = [];
    await this.#extend(async (end) => {
      const lines = once.size > 0 ? await end.standing([...once]) : [];
      const standing = new Map([...lines].map(([id, line]) => [id, this.#ownRecord(id, line)]));
      let { head } = this.#end;
      outcomes = requests.map((request) => {
        const earlier = request.once ? standing.get(request.record.id) : undefined;
        if (earlier) {
          return { record: earlier, appended: false };
        }
        const record = (head = chained({ ...request.record, ...this.tags }, head, this.keys));
        standing.set(record.id, record);
        return { record, appended: true };
      });
      return outcomes.flatMap(({ record, appended }) => (appended ? [record] : []));
    }, once);
    this.#hasAppended = true;
    return outcomes;
  }

  /** A forged outcome must not stand in for the real one, and so be given out as a verdict. */
  #ownRecord(id: string, line: string): ChainedRecord | undefined {
    const record = parseEntry(line) as ChainedRecord | undefined;
    return record?.id === id && (this.keys?.haveWritten(record) ?? true) ? record : undefined;
  }

  async #sign(trimmed?: number): Promise<boolean> {
    const { keys } = this;
    if (!keys) {
      return false;
    }
    let changedFrom: readonly string[] | undefined;
    const own = keys.publicKeys;
    const plan = (): Checkpoint[] => (this.#end.uncovered > 0 ? [this.#end.signedWith(keys, trimmed)] : []);
    const signed = await this.#extend(() => {
      const last = this.#end.checkpoint?.keys;
      changedFrom = this.#keysNoted !== own.join() && last && last.join() !== own.join() ? last : undefined;
      return changedFrom ? [] : plan();
    });
    if (changedFrom) {
      // Also when nothing else happens, since only a checkpoint by both keys hands over from one to the other.
      const record = newAuditRecord('audit.keys-changed', { before: changedFrom, after: own });
      await this.#write([{ record, once: false }]);
    }
    this.#keysNoted = own.join();
    return (changedFrom ? await this.#extend(plan) : signed).length > 0;
  }

  #extend(
    plan: (end: LogEnd) => readonly AuditEntry[] | Promise<readonly AuditEntry[]>,
    once?: ReadonlySet<string>,
  ): Promise<readonly AuditEntry[]> {
    let attempts = 0;
    return untilCommitted(async () => {
      let entries: readonly AuditEntry[] = [];
      const committed = await this.storage.extend(async (end) => {
        await this.#end.catchUp(end.newestFirst());
        entries = await plan(end);
        return entries.map((entry) => ({
          line: lineOf(entry),
          seq: entry.seq,
          isCheckpoint: isCheckpoint(entry),
          once: once?.has(entry.id) ? entry.id : undefined,
        }));
      });
      if (!committed) {
        await sleep(Math.random() * Math.min(attempts++, 10));
        return RETRY;
      }
      entries.forEach((entry) => {
        this.#end.advance(entry);
      });
      return entries;
    });
  }
}
