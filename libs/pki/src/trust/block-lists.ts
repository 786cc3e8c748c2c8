// What sector revocation lists say of one eID card: BSI TR-03110-3 §2.7.
import type { IdSet } from './id-set.js';

/** A list announces no next update. Two days let a daily one come late once. */
export const DEFAULT_BLOCK_LIST_AGE_MS = 48 * 3_600_000;
/** Allows for a publisher who writes local time as UTC. */
const MAX_AHEAD_MS = 24 * 3_600_000;

/** The revoked cards of one terminal sector: a verified complete list, with the deltas that followed it. */
export interface BlockList {
  /** In upper-case hex, like the list ids. */
  readonly sectorId: string;
  readonly listId: string;
  /** The lists that this one has replaced, the latest first. None of them is taken again. */
  readonly formerIds: readonly string[];
  readonly ids: IdSet;
  /** The signing time. A list without one revokes, but clears nothing. */
  readonly issuedAt?: Date;
  /** The end of the time in which it clears a card. */
  readonly staleAt?: Date;
}

/** The names under which a provider may list the one sector key with which the revocation id was computed. */
export interface BlockListSector {
  /** Hashes of that key alone. Under a terminal's other sector key, the same card has another id. */
  readonly keyHashes?: readonly Buffer[];
  /** The sector id, where the provider has chosen one that is no such hash. */
  readonly id?: Buffer;
}

/** `stale`: the card is on no list, but the sector has none that is current. */
export type BlockListStatus = 'listed' | 'not-listed' | 'no-list' | 'stale';

export function isCurrentBlockList({ issuedAt, staleAt }: BlockList, at: Date): boolean {
  return (
    issuedAt !== undefined &&
    staleAt !== undefined &&
    issuedAt.getTime() - MAX_AHEAD_MS <= at.getTime() &&
    at <= staleAt
  );
}

/** @param lists Those of one sector. Any of them revokes, however old. */
export function statusOnBlockLists(lists: readonly BlockList[], revocationId: Buffer, at: Date): BlockListStatus {
  if (lists.length === 0) {
    return 'no-list';
  }
  if (lists.some(({ ids }) => ids.has(revocationId))) {
    return 'listed';
  }
  return lists.some((list) => isCurrentBlockList(list, at)) ? 'not-listed' : 'stale';
}
