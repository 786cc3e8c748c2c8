// Block lists as the status and the diff show them. No entry is shown: each stands for one person's card.
import { type BlockList, isCurrentBlockList } from '#pki';
import type { TrustSnapshot } from './snapshot.js';

export interface BlockListSummary {
  readonly source: string;
  readonly sectorId: string;
  readonly listId: string;
  readonly entries: number;
  readonly issuedAt?: string;
  readonly staleAt?: string;
  /** A stale list revokes, but clears no card. */
  readonly status: 'current' | 'stale';
}

export interface BlockListChange extends BlockListSummary {
  /** Entries that the source's earlier list of this sector lacked, and those that only it had. */
  readonly newlyListed: number;
  readonly noLongerListed: number;
}

type Sourced = BlockList & { readonly source: string };

const keyOf = ({ source, sectorId }: Sourced): string => `${sectorId} ${source}`;

function listsOf({ sources }: TrustSnapshot): Map<string, Sourced> {
  const lists = [...sources].flatMap(([source, { content }]) =>
    (content?.items ?? []).flatMap(({ blockList }) => (blockList ? [{ ...blockList, source }] : [])),
  );
  return new Map(lists.sort((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1)).map((list) => [keyOf(list), list]));
}

function summaryOf(list: Sourced, at: Date): BlockListSummary {
  const { source, sectorId, listId, ids, issuedAt, staleAt } = list;
  return {
    source,
    sectorId,
    listId,
    entries: ids.size,
    issuedAt: issuedAt?.toISOString(),
    staleAt: staleAt?.toISOString(),
    status: isCurrentBlockList(list, at) ? 'current' : 'stale',
  };
}

export function listBlockLists(snapshot: TrustSnapshot, at: Date): BlockListSummary[] {
  return Array.from(listsOf(snapshot).values(), (list) => summaryOf(list, at));
}

export function diffBlockLists(
  from: TrustSnapshot,
  to: TrustSnapshot,
  at: Date,
): Record<'added' | 'changed' | 'removed', BlockListChange[]> {
  const [before, now] = [listsOf(from), listsOf(to)];
  const change = (list: Sourced, newlyListed: number, noLongerListed: number): BlockListChange => ({
    ...summaryOf(list, at),
    newlyListed,
    noLongerListed,
  });
  const changed = [...now].flatMap(([key, list]) => {
    const old = before.get(key);
    if (old === undefined || (old.listId === list.listId && old.issuedAt?.getTime() === list.issuedAt?.getTime())) {
      return [];
    }
    const fresh = list.ids.without(old.ids).size;
    return [change(list, fresh, old.ids.size + fresh - list.ids.size)];
  });
  return {
    added: [...now].flatMap(([key, list]) => (before.has(key) ? [] : [change(list, list.ids.size, 0)])),
    changed,
    removed: [...before].flatMap(([key, list]) => (now.has(key) ? [] : [change(list, 0, list.ids.size)])),
  };
}
