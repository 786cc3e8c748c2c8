import type { TrustSnapshot } from './snapshot.js';

/** How far back `idgate trust diff` reaches. Snapshots share what did not change, so each costs little. */
export const SNAPSHOTS_KEPT = 30;

/** What the kept issues of block lists may take together. */
const BLOCK_LIST_BYTES_KEPT = 256 * 2 ** 20;

/** Each issue of a block list is stored whole, so fewer are kept of one that has millions of entries. */
export function snapshotsKept({ material }: TrustSnapshot): number {
  const bytes = material.blockLists.reduce((sum, { ids }) => sum + ids.bytes.length, 0);
  return Math.max(2, Math.min(SNAPSHOTS_KEPT, Math.floor(BLOCK_LIST_BYTES_KEPT / bytes)));
}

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
