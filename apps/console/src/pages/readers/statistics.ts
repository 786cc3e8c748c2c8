import type { Verdict } from '../../api/types.js';

/** One session that has ended. */
export interface Reading {
  readonly readerId: string;
  readonly verdict: Verdict;
  readonly endedAt: number;
  /** From the presentation to the verdict. */
  readonly ms?: number;
}

export interface Summary extends Record<Verdict, number> {
  readonly total: number;
  /** The share that ended without a verdict. A forgery that is caught is no error. */
  readonly errorRate?: number;
  readonly median?: number;
  readonly p95?: number;
  readonly last?: Reading;
}

export function summarize(readings: readonly Reading[]): Summary {
  const counts = { valid: 0, invalid: 0, indeterminate: 0, aborted: 0 };
  const times: number[] = [];
  let last: Reading | undefined;
  for (const reading of readings) {
    counts[reading.verdict]++;
    last = last && last.endedAt > reading.endedAt ? last : reading;
    if (reading.verdict !== 'aborted' && reading.ms !== undefined) {
      times.push(reading.ms);
    }
  }
  times.sort((a, b) => a - b);
  const rank = (share: number): number | undefined => times[Math.ceil(share * times.length) - 1];
  const total = readings.length;
  return {
    ...counts,
    total,
    last,
    errorRate: total ? counts.aborted / total : undefined,
    median: rank(0.5),
    p95: rank(0.95),
  };
}

export const byReader = (readings: readonly Reading[]): Map<string, Summary> =>
  new Map(
    Array.from(
      grouped(readings, ({ readerId }) => readerId),
      ([id, own]) => [id, summarize(own)],
    ),
  );

function grouped<Key>(readings: readonly Reading[], keyOf: (reading: Reading) => Key): Map<Key, Reading[]> {
  const groups = new Map<Key, Reading[]>();
  for (const reading of readings) {
    const group = groups.get(keyOf(reading)) ?? [];
    groups.set(keyOf(reading), group);
    group.push(reading);
  }
  return groups;
}

const BUCKETS = 30;
const BUCKET_MS = [5000, 10_000, 30_000, 60_000, 120_000];

export interface Series {
  readonly bucketMs: number;
  readonly points: readonly (Summary & { readonly time: number })[];
}

/** Thirty intervals up to `now`, as short as will still hold every reading. */
export function overTime(readings: readonly Reading[], now: number): Series {
  const oldest = readings.reduce((least, { endedAt }) => Math.min(least, endedAt), now);
  const bucketMs = BUCKET_MS.find((ms) => now - oldest <= ms * (BUCKETS - 1)) ?? Math.max(...BUCKET_MS);
  const groups = grouped(readings, ({ endedAt }) => Math.floor(endedAt / bucketMs));
  const first = Math.floor(now / bucketMs) - BUCKETS + 1;
  const point = (_: unknown, i: number): Series['points'][number] => ({
    time: (first + i) * bucketMs,
    ...summarize(groups.get(first + i) ?? []),
  });
  return { bucketMs, points: Array.from({ length: BUCKETS }, point) };
}
