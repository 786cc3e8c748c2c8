import { FormatError } from '#pki';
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
import { isSigned } from './keys.js';
import { type Seen, compare, compareContent, compareSelection, denounced, findBreak } from './locate.js';
import { type AuditReport, Problems } from './report.js';
import { Signers } from './signers.js';

/** Several times what a writer lets go unsigned. It bounds the memory that verifying takes. */
const MAX_WAITING = 10_000;
const UNREADABLE = Buffer.alloc(32);

/** Judges the lines of a log, one at a time. It holds only the records since the last checkpoint. */
export class AuditVerifier {
  protected readonly signers: Signers;
  /** Set when the lines are only a selection. */
  protected filter?: unknown;
  readonly #kept: ReadonlyMap<number, Checkpoint>;
  readonly #problems = new Problems();
  #waiting: Seen[] = [];
  #waitingSince?: string;
  /** How far checkpoints have come, and where they began. */
  #covered?: Partial<Link> & { readonly seq: number };
  #start?: { readonly seq: number; readonly line: number };
  #first?: ChainedRecord;
  #last?: ChainedRecord;
  #lastCheckpoint?: Checkpoint;
  readonly #counts = { line: 0, records: 0, checkpoints: 0, compared: 0, trimmed: 0, longestUnsignedMs: 0 };

  /** @param kept Checkpoints from outside the log. Throws a `FormatError` for one whose signature does not hold. */
  constructor(keys: readonly string[], kept: readonly Checkpoint[] = []) {
    if (!kept.every(isSigned)) {
      throw new FormatError('malformed', 'a kept checkpoint does not match its own signature');
    }
    this.signers = new Signers(keys);
    this.#kept = new Map(kept.map((checkpoint) => [checkpoint.seq, checkpoint]));
  }

  /** The last record up to which everything so far is sound and signed by a trusted key. */
  get provenThrough(): number {
    return !this.#problems.none || this.signers.doubt ? 0 : (this.#covered?.seq ?? 0);
  }

  /** Throws a `StartupError` for a line from a newer release. */
  add(text: string): void {
    const line = ++this.#counts.line;
    if (text.trim() === '') {
      return;
    }
    const entry = parseEntry(text);
    if (!entry) {
      this.#waiting.push(...(this.takeOther?.(text, line) ? [] : [{ line, digest: UNREADABLE }]));
    } else if (isCheckpoint(entry)) {
      this.noteEntry?.(entry, undefined, line);
      this.#addCheckpoint(entry, line);
    } else {
      this.#addRecord(entry, line);
    }
    if (this.#waiting.length >= MAX_WAITING) {
      this.#skipTo((this.#covered?.seq ?? this.#firstWaiting() - 1) + MAX_WAITING + 1, MAX_WAITING, line);
    }
  }

  /** Throws a `FormatError` when there was nothing to judge, or a kept checkpoint is another log's. */
  finish(): AuditReport {
    const { records, checkpoints, compared, line, trimmed } = this.#counts;
    if (records + checkpoints === 0 && this.filter === undefined) {
      throw new FormatError(
        'malformed',
        'it holds no audit record. What can be verified is JSON Lines, not CSV or a JSON array',
      );
    }
    const { doubt } = this.signers;
    if (!doubt && ![...this.#kept.values()].every((kept) => this.signers.knows(kept))) {
      throw new FormatError('malformed', 'a kept checkpoint is signed by a key that has nothing to do with this log');
    }
    const applied = this.filter === undefined ? this.#finishWhole(line + 1, trimmed) : 0;
    this.#problems.add(doubt);
    if (records > 0 && checkpoints + applied === 0) {
      this.#problems.add({ kind: 'no-checkpoint', seq: this.#first?.seq ?? 1, through: this.#last?.seq, line: 1 });
    }
    return this.#summary(compared + applied);
  }

  protected get lines(): number {
    return this.#counts.line;
  }

  protected noteEntry?(entry: AuditEntry, digest: Buffer | undefined, line: number): void;

  /** Says whether a line that is no entry belongs here all the same. In the log itself, none does. */
  protected takeOther?(text: string, line: number): boolean;

  #addRecord(record: ChainedRecord, line: number): void {
    const digest = digestOf(record);
    this.noteEntry?.(record, digest, line);
    this.#problems.notice(markOf(digest));
    this.#counts.records++;
    this.#first ??= record;
    this.#last = record;
    this.#waitingSince ??= record.time;
    this.#waiting.push({ line, digest, seq: record.seq, hash: record.hash, mac: record.mac, id: record.id });
  }

  #addCheckpoint(checkpoint: Checkpoint, line: number): void {
    const { from, seq, time, trimmed = 0 } = checkpoint;
    const counts = this.#counts;
    const next = (this.#covered?.seq ?? 0) + 1;
    counts.checkpoints++;
    if (!isSigned(checkpoint)) {
      const first = this.#covered ? next : this.#firstWaiting();
      const through = Math.max(first, first + this.#waiting.length - 1);
      this.#problems.add({ kind: 'checkpoint-changed', seq: first, through, line });
      this.#cover({ seq: through });
      return;
    }
    if (from < next) {
      this.#problems.add({ kind: 'checkpoint-inserted', seq: from, through: seq, line });
      if (seq >= next) {
        this.#cover(checkpoint);
      }
      return;
    }
    this.#problems.add(this.signers.admit(checkpoint, line));
    counts.trimmed = Math.max(counts.trimmed, trimmed);
    const unsignedMs = Date.parse(time) - Date.parse(this.#waitingSince ?? time) || 0;
    counts.longestUnsignedMs = Math.max(counts.longestUnsignedMs, unsignedMs);
    this.#lastCheckpoint = checkpoint;
    this.#compareKept(checkpoint, line);
    this.#denounce(checkpoint, line);
    if (this.filter === undefined) {
      this.#judge(checkpoint, line);
    } else {
      this.#problems.add(compareSelection(this.#waiting, checkpoint));
      this.#cover(checkpoint);
    }
  }

  #denounce(checkpoint: Checkpoint, line: number): void {
    for (const problem of denounced(this.#waiting, checkpoint, line)) {
      this.#problems.add(problem);
    }
  }

  /** A kept checkpoint that ends among these records must be the very one that the log has. */
  #compareKept({ from, seq, hash }: Checkpoint, line: number): void {
    for (let at = from; at <= seq && this.#kept.size > 0; at++) {
      const kept = this.#kept.get(at);
      if (!kept) {
        continue;
      }
      this.#counts.compared++;
      if (at !== seq || kept.hash !== hash) {
        const isLocal = kept.from >= from && this.filter === undefined;
        const found = isLocal
          ? compareContent(this.#waiting.slice(kept.from - from, at - from + 1), kept, line)
          : undefined;
        // The same content under another hash means that the change lies further back.
        this.#problems.add(found?.problem ?? { kind: 'rewritten', seq: this.#first?.seq ?? 1, through: at, line });
      }
    }
  }

  #judge(checkpoint: Checkpoint, line: number, atEnd = false): void {
    const { from, previous } = checkpoint;
    const next = this.#covered ? this.#covered.seq + 1 : Math.min(from, this.#firstWaiting(from));
    this.#start ??= { seq: next, line: this.#waiting[0]?.line ?? line };
    if (from > next) {
      const within = this.#waiting.findIndex(({ seq = 0 }) => seq >= from);
      this.#skipTo(from, within < 0 ? this.#waiting.length : within, line);
    }
    const difference = compare(this.#waiting, checkpoint, line);
    if (difference) {
      const { problem, missing } = difference;
      const isCut = atEnd && problem.line === line;
      this.#problems.add(isCut ? { ...problem, kind: 'cut-off' } : problem, missing);
    } else if (previous !== (from === 1 ? GENESIS.hash : (this.#covered?.hash ?? previous))) {
      this.#problems.add({ kind: 'rewritten', seq: this.#start.seq, through: from - 1, line });
    }
    this.#cover(checkpoint);
  }

  /** Accounts for the records before `from`, whose checkpoint is not there. `count` of the waiting lines are theirs. */
  #skipTo(from: number, count: number, line: number): void {
    const seq = this.#covered ? this.#covered.seq + 1 : this.#firstWaiting();
    const seen = this.#waiting.splice(0, count);
    const range = { seq, through: from - 1, line: seen[0]?.line ?? this.#waiting[0]?.line ?? line };
    const kind = count === 0 ? 'removed' : 'checkpoint-removed';
    this.#problems.add(findBreak(seen, seq, this.#covered?.hash) ?? { kind, ...range });
    this.#covered = { seq: from - 1 };
  }

  /** Returns how many kept checkpoints lay beyond the log's own. */
  #finishWhole(line: number, trimmed: number): number {
    const beyond = [...this.#kept.values()].filter(({ seq }) => seq > (this.#covered?.seq ?? 0));
    const next = (): number => (this.#covered?.seq ?? this.#firstWaiting() - 1) + 1;
    for (const kept of beyond.sort((a, b) => a.seq - b.seq)) {
      const end = next() + this.#waiting.length;
      if (kept.from > next() && kept.from >= end) {
        this.#problems.add({ kind: 'cut-off', seq: end, through: kept.seq, line });
        break;
      }
      const later = this.#waiting.splice(Math.max(0, kept.seq - next() + 1));
      this.#denounce(kept, line);
      this.#judge(kept, line, true);
      this.#waiting = later;
    }
    this.#problems.add(
      findBreak(this.#waiting, next(), this.#covered?.hash ?? (next() === 1 ? GENESIS.hash : undefined)),
    );
    if (this.#start && this.#start.seq > trimmed + 1) {
      this.#problems.add({ kind: 'removed', seq: trimmed + 1, through: this.#start.seq - 1, line: this.#start.line });
    }
    return beyond.length;
  }

  #firstWaiting(otherwise = 1): number {
    return this.#waiting.find(({ seq }) => seq !== undefined)?.seq ?? otherwise;
  }

  #cover({ seq, hash }: { seq: number; hash?: string }): void {
    this.#covered = { seq, hash };
    this.#waiting = [];
    this.#waitingSince = undefined;
  }

  #summary(compared: number): AuditReport {
    const { records, checkpoints, longestUnsignedMs } = this.#counts;
    const place = (entry?: Link & { time: string }): AuditReport['first'] =>
      entry && { seq: entry.seq, time: entry.time };
    const problems = this.#problems.first;
    const deleted = Math.min(this.#counts.trimmed, (this.#start?.seq ?? 1) - 1);
    return {
      status: problems.length > 0 ? 'tampered' : this.filter === undefined ? 'whole' : 'filtered',
      records,
      checkpoints,
      first: place(this.#first),
      last: place(this.#last),
      lastCheckpoint: place(this.#lastCheckpoint),
      uncovered: this.#waiting.length,
      trimmedThrough: deleted > 0 ? deleted : undefined,
      longestUnsignedMs,
      keys: this.signers.used,
      kept: { compared, notCompared: this.#kept.size - compared },
      filter: this.filter,
      problems,
    };
  }
}
