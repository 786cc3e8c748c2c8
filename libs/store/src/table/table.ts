// The little that a backend has to provide. Agents, keys and sessions are written once, on top of it.
import { decode } from '../format.js';

export type Write =
  /** `volatile`: the embedded store keeps the value in memory alone. */
  | { readonly op: 'set'; key: string; value: string; expiresAt?: number; volatile?: boolean }
  | { readonly op: 'delete'; key: string }
  /** An index is a set of members in order of score, and then of name. */
  | { readonly op: 'index'; index: string; member: string; score: number }
  /** Changes the score of a member that is there, and adds none. */
  | { readonly op: 'rescore'; index: string; member: string; score: number }
  | { readonly op: 'unindex'; index: string; member: string }
  | { readonly op: 'trim'; index: string; below: number }
  | { readonly op: 'emit'; value: string; id?: string };

export interface Range {
  readonly upTo?: number;
  readonly limit?: number;
  readonly descending?: boolean;
}

/** What keys must hold for a commit to happen; `undefined` for a key that must be absent. */
export type Expectations = readonly (readonly [key: string, value: string | undefined])[];

export interface Table {
  get(...keys: string[]): Promise<(string | undefined)[]>;
  members(index: string, range?: Range): Promise<string[]>;
  count(index: string): Promise<number>;
  /** Makes all the writes, or none and returns false when an expectation does not hold. */
  commit(writes: readonly Write[], expectations?: Expectations): Promise<boolean>;
}

/** `id` is `<milliseconds>-<sequence>`, and grows. */
export interface FeedEntry {
  readonly id: string;
  readonly value: string;
}

/** What `emit` writes. Only the newest `FEED_LENGTH` entries are sure to be kept. */
export interface Feed {
  after(id: string, limit: number): Promise<FeedEntry[]>;
  /** The ids of the oldest and the newest entry; `FEED_START` while there is none. */
  bounds(): Promise<{ oldest: string; newest: string }>;
  /** Resolves when there may be an entry after `id`, and within a second in any case. */
  changed(id: string): Promise<void>;
}

export const FEED_START = '0-0';
export const FEED_LENGTH = 20_000;
export const FEED_WAIT_MS = 1000;

export function compareFeedIds(a: string, b: string): number {
  const [aTime = 0, aSequence = 0] = a.split('-').map(Number);
  const [bTime = 0, bSequence = 0] = b.split('-').map(Number);
  return aTime - bTime || aSequence - bSequence;
}

/** The records under these keys, leaving out those that are absent. */
export async function readAll<T>(table: Table, keys: readonly string[]): Promise<T[]> {
  const texts = await table.get(...keys);
  return texts.flatMap((text, i) => (text === undefined ? [] : [decode(text, `The record ${keys[i] ?? ''}`) as T]));
}

/** Each lost race means that another writer got through, so only a fault uses these up. */
const MAX_ATTEMPTS = 100;

/** Repeats a read-then-commit for as long as it returns `RETRY`. */
export async function untilCommitted<T>(attempt: () => Promise<T | typeof RETRY>): Promise<T> {
  for (let i = 0; i < MAX_ATTEMPTS; i++) {
    const outcome = await attempt();
    if (outcome !== RETRY) {
      return outcome;
    }
  }
  throw new Error('The store is too contended to commit a change');
}

export const RETRY = Symbol('retry');
