// Says which record differs from what a checkpoint has signed.
import { type Checkpoint, marksOf, markOf, nextHash } from './entries.js';

export type ProblemKind =
  | 'changed'
  | 'removed'
  | 'inserted'
  | 'reordered'
  | 'forged'
  | 'cut-off'
  | 'no-end'
  | 'end-differs'
  | 'rewritten'
  | 'checkpoint-changed'
  | 'checkpoint-removed'
  | 'checkpoint-inserted'
  | 'unknown-key'
  | 'no-checkpoint';

export interface Problem {
  readonly kind: ProblemKind;
  /** The number of the first record that is affected. */
  readonly seq: number;
  /** The last record that it can be, when the signatures cannot tell which one it is. */
  readonly through?: number;
  readonly line: number;
  /** The id of the record that stands on that line. */
  readonly id?: string;
}

/** A line that waits for its checkpoint. One that cannot be read has no number and no hash. */
export interface Seen {
  readonly line: number;
  readonly digest: Buffer;
  readonly seq?: number;
  readonly hash?: string;
  readonly mac?: string;
  readonly id?: string;
}

export interface Difference {
  readonly problem: Problem;
  /** The mark of the record that should be there. If it turns up later, it was moved. */
  readonly missing?: string;
}

/** The first line that does not follow from the one before. With no signature, this only shows careless damage. */
export function findBreak(seen: readonly Seen[], from: number, previous: string | undefined): Problem | undefined {
  for (const [i, { line, id, seq, hash, mac, digest }] of seen.entries()) {
    const expected = from + i;
    const before = i === 0 ? previous : seen[i - 1]?.hash;
    if (seq === expected && (before === undefined || hash === nextHash(before, digest, mac))) {
      continue;
    }
    const comesLater = seen.slice(i + 1).some((other) => other.seq === expected);
    if (seq !== undefined && seq > expected && seen[i + 1]?.seq !== expected + 1) {
      return { kind: comesLater ? 'reordered' : 'removed', seq: expected, line, ...(comesLater && { id }) };
    }
    return { kind: comesLater || (seq ?? expected) < expected ? 'inserted' : 'changed', seq: expected, line, id };
  }
  return undefined;
}

function kindAt(i: number, found: readonly string[], signed: readonly string[]): ProblemKind {
  const [here, expected] = [found[i], signed[i]];
  if (here === undefined || expected === undefined) {
    return here === undefined ? 'removed' : 'inserted';
  }
  const belongsLater = signed.includes(here, i + 1);
  if (found.includes(expected, i + 1)) {
    return belongsLater && !found.includes(here, i + 1) ? 'reordered' : 'inserted';
  }
  return belongsLater ? 'removed' : 'changed';
}

/** Goes by the signed marks, so it makes no difference whether numbers and hashes were recomputed. */
export function compareContent(seen: readonly Seen[], checkpoint: Checkpoint, endLine: number): Difference | undefined {
  const signed = marksOf(checkpoint);
  const found = seen.map(({ digest }) => markOf(digest));
  const i = (found.length > signed.length ? found : signed).findIndex((_, at) => found[at] !== signed[at]);
  if (i < 0) {
    return undefined;
  }
  const kind = kindAt(i, found, signed);
  const { line = endLine, id } = seen[i] ?? {};
  return { problem: { kind, seq: checkpoint.from + i, line, ...(kind !== 'removed' && { id }) }, missing: signed[i] };
}

export function compare(seen: readonly Seen[], checkpoint: Checkpoint, endLine: number): Difference | undefined {
  const difference = compareContent(seen, checkpoint, endLine);
  if (difference) {
    return difference;
  }
  const broken = findBreak(seen, checkpoint.from, checkpoint.previous);
  if (broken) {
    return { problem: { ...broken, kind: 'changed' } };
  }
  const { from, seq, hash } = checkpoint;
  const line = seen[0]?.line ?? endLine;
  return seen.at(-1)?.hash === hash ? undefined : { problem: { kind: 'rewritten', seq: from, through: seq, line } };
}

/** The records that the checkpoint's signer has denounced. */
export function denounced(seen: readonly Seen[], { forged = [] }: Checkpoint, endLine: number): Problem[] {
  return forged.map((seq) => {
    const { line = endLine, id } = seen.find((each) => each.seq === seq) ?? {};
    return { kind: 'forged', seq, line, id };
  });
}

/** In a filtered export, each record must be the one that the checkpoint has signed under its number. */
export function compareSelection(seen: readonly Seen[], checkpoint: Checkpoint): Problem | undefined {
  const marks = marksOf(checkpoint);
  let before = 0;
  for (const { seq = Math.max(before + 1, checkpoint.from), digest, id, line } of seen) {
    const signed = marks[seq - checkpoint.from];
    if (seq <= before || signed !== markOf(digest)) {
      return { kind: seq <= before ? 'reordered' : signed ? 'changed' : 'checkpoint-removed', seq, line, id };
    }
    before = seq;
  }
  return undefined;
}
