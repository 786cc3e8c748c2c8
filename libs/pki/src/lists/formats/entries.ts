import { attempt } from '../../attempt.js';
import { FormatError } from '../../errors.js';

/** The largest real list has under a thousand. */
const MAX_ENTRIES = 100_000;

/** Reads each entry of a list, so that an unreadable one is reported and does not cost the rest. */
export function readEntries<E, T>(entries: readonly E[], read: (entry: E) => T): { values: T[]; unreadable: string[] } {
  if (entries.length > MAX_ENTRIES) {
    throw new FormatError('too-large', `the list has more than ${MAX_ENTRIES} entries`);
  }
  const values: T[] = [];
  const unreadable: string[] = [];
  for (const [index, entry] of entries.entries()) {
    const value = attempt(() => read(entry));
    if (value instanceof FormatError) {
      unreadable.push(`entry ${index + 1} is left out: ${value.message}`);
    } else {
      values.push(value);
    }
  }
  return { values, unreadable };
}
