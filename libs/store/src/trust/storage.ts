import type { TrustSnapshot } from './snapshot.js';

/** How far back `idgate trust diff` reaches. Snapshots share what did not change, so each costs little. */
export const SNAPSHOTS_KEPT = 30;

/** Small records beside the snapshots: each source's status (the default), and the status lists that are wanted. */
export type Shelf = 'status' | 'wanted';

/** What the data folder and Redis each provide. */
export interface SnapshotStorage {
  /** The current snapshot's number; 0 if there is none. */
  head(): Promise<number>;
  /** Those that are kept, the oldest first. */
  numbers(): Promise<number[]>;
  manifest(number: number): Promise<string | undefined>;
  content(digest: string): Promise<Buffer | undefined>;
  /** Stores the contents, then makes the snapshot current in one step and prunes. False if `head` is no longer it. */
  commit(snapshot: TrustSnapshot, head: number): Promise<boolean>;
  statuses(shelf?: Shelf): Promise<string[]>;
  /** `undefined` removes it. */
  putStatus(name: string, status: string | undefined, shelf?: Shelf): Promise<void>;
}
