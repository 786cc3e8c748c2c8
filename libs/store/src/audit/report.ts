import type { Problem } from './locate.js';

const MAX_PROBLEMS = 20;

export interface AuditReport {
  /** With `filtered` and `unsigned-end`, the records that are there are sound, but others were or may be left out. */
  readonly status: 'whole' | 'tampered' | 'filtered' | 'unsigned-end';
  readonly records: number;
  readonly checkpoints: number;
  readonly first?: { readonly seq: number; readonly time: string };
  readonly last?: { readonly seq: number; readonly time: string };
  readonly lastCheckpoint?: { readonly seq: number; readonly time: string };
  /** The records at the end that nothing signs yet. */
  readonly uncovered: number;
  /** The last record that retention has deleted. */
  readonly trimmedThrough?: number;
  /** The longest that a record went unsigned, going by its own time. */
  readonly longestUnsignedMs: number;
  readonly keys: readonly string[];
  /** How many of the checkpoints that were kept elsewhere could be compared, and how many could not. */
  readonly kept: { readonly compared: number; readonly notCompared: number };
  readonly filter?: unknown;
  /** The last line of an export, and whether it holds and a trusted key has signed it. */
  readonly end?: { readonly time: string; readonly signed: boolean };
  /** The first twenty, in order. */
  readonly problems: readonly Problem[];
}

/** The first problems that were found. A record that was missed and turns up later is known to have been moved. */
export class Problems {
  readonly #found: Problem[] = [];
  /** By mark: which problem is that record's absence. */
  readonly #missing = new Map<string, number>();

  get first(): Problem[] {
    return this.#found.toSorted((a, b) => a.seq - b.seq).slice(0, MAX_PROBLEMS);
  }

  get none(): boolean {
    return this.#found.length === 0;
  }

  /** They come nearly in order, so a few more than are shown are enough to have the first. */
  add(problem: Problem | undefined, missingMark?: string): void {
    const isFirst = problem !== undefined && this.#found.every(({ seq }) => problem.seq < seq);
    if (problem && this.#found.length < (isFirst ? 4 : 2) * MAX_PROBLEMS) {
      this.#missing.set(missingMark ?? '', this.#found.push(problem) - 1);
    }
  }

  notice(mark: string): void {
    const index = this.#missing.get(mark) ?? -1;
    const problem = this.#found[index];
    if (problem) {
      this.#found[index] = { ...problem, kind: 'reordered' };
    }
  }
}
