// The whole of what a snapshot says, and how two copies of it are joined after the store has lost data.
import { type Edition, type TrustItem, isOlderIssue } from '#pki';
import { SourceContent } from './content.js';

export type SourceOrigin = 'configured' | 'added' | 'distribution-point';

export interface Issue {
  readonly kind: TrustItem['kind'];
  readonly edition: Edition;
}

export interface SourceRecord {
  readonly origin: SourceOrigin;
  /** A path, or a URL without its credentials and query. */
  readonly location: string;
  /** How to read it again, for a source that was added by command and is kept current. */
  readonly definition?: object;
  /** Absent once the source is removed. The record stays, so that an old copy cannot bring the source back. */
  readonly content?: SourceContent;
  /** The rollback guard: the newest issue ever held of each list and CRL. */
  readonly issues: ReadonlyMap<string, Issue>;
  /** When the source was last removed, which is the one way to reset the guard; or 0. */
  readonly resetAt: number;
  readonly changedAt: number;
}

export interface DistrustRecord {
  /** False once it is lifted. */
  readonly active: boolean;
  readonly subject?: string;
  readonly reason?: string;
  readonly changedAt: number;
}

export interface TrustState {
  readonly sources: ReadonlyMap<string, SourceRecord>;
  /** By key fingerprint. */
  readonly distrust: ReadonlyMap<string, DistrustRecord>;
}

/** The time in milliseconds, but always past `previous`, whatever the clocks of two machines say. */
export const after = (previous = 0): number => Math.max(Date.now(), previous + 1);

export function newestIssues(...lists: readonly Iterable<readonly [string, Issue]>[]): Map<string, Issue> {
  const newest = new Map<string, Issue>();
  for (const [id, issue] of lists.flatMap((list) => [...list])) {
    const rival = newest.get(id);
    if (rival === undefined || isOlderIssue(rival, issue)) {
      newest.set(id, issue);
    }
  }
  return newest;
}

const REVOKING: readonly Issue['kind'][] = ['crl', 'status-list', 'block-list'];

function isBehind(record: SourceRecord, other: SourceRecord): boolean {
  return [...record.issues].some(([id, issue]) => {
    const rival = other.issues.get(id);
    return rival !== undefined && isOlderIssue(issue, rival) && !isOlderIssue(rival, issue);
  });
}

/** A revocation is never wrong for being late, so the CRLs and lists of revoked documents that only the loser has stay. */
function withRevocationsOf(winner: SourceRecord, loser: SourceRecord): SourceRecord {
  const lacking = [...loser.issues].filter(([id, issue]) => {
    const own = winner.issues.get(id);
    return REVOKING.includes(issue.kind) && (own === undefined || isOlderIssue(own, issue));
  });
  if (lacking.length === 0 || !winner.content || !loser.content || loser.changedAt <= winner.resetAt) {
    return winner;
  }
  const ids = new Set(lacking.map(([id]) => id));
  const items = [
    ...winner.content.items.filter(({ id }) => !ids.has(id)),
    ...loser.content.items.filter(({ id }) => ids.has(id)),
  ];
  return {
    ...winner,
    content: SourceContent.of({ items: items.sort((a, b) => (a.id < b.id ? -1 : 1)), links: winner.content.links }),
    issues: newestIssues(winner.issues, lacking),
    changedAt: Math.max(winner.changedAt, loser.changedAt),
  };
}

/** A worker that knew nothing may have taken an old list after a wipe: the later change is then not the better one. */
function joinSources(a: SourceRecord, b: SourceRecord): SourceRecord {
  if (a.resetAt !== b.resetAt) {
    return a.resetAt > b.resetAt ? withRevocationsOf(a, b) : withRevocationsOf(b, a);
  }
  const [aBehind, bBehind] = [isBehind(a, b), isBehind(b, a)];
  const [winner, loser] = (aBehind === bBehind ? a.changedAt >= b.changedAt : bBehind) ? [a, b] : [b, a];
  return { ...withRevocationsOf(winner, loser), issues: newestIssues(winner.issues, loser.issues) };
}

function join<T>(a: ReadonlyMap<string, T>, b: ReadonlyMap<string, T>, choose: (a: T, b: T) => T): Map<string, T> {
  const joined = new Map(a);
  for (const [key, value] of b) {
    const rival = a.get(key);
    joined.set(key, rival === undefined ? value : choose(rival, value));
  }
  return joined;
}

/** Loses no decision of either. If `a` descends from `b`, the outcome is `a`. */
export function joinStates(a: TrustState, b: TrustState): TrustState {
  return {
    sources: join(a.sources, b.sources, joinSources),
    distrust: join(a.distrust, b.distrust, (x, y) => (x.changedAt >= y.changedAt ? x : y)),
  };
}

export function withSource(state: TrustState, name: string, record: SourceRecord): TrustState {
  return { distrust: state.distrust, sources: new Map(state.sources).set(name, record) };
}

export function withoutSource(state: TrustState, name: string): TrustState {
  const held = state.sources.get(name);
  if (held?.content === undefined) {
    return state;
  }
  const now = after(held.changedAt);
  return withSource(state, name, {
    origin: held.origin,
    location: held.location,
    issues: new Map(),
    resetAt: now,
    changedAt: now,
  });
}

export function withDistrust(state: TrustState, key: string, decision: Omit<DistrustRecord, 'changedAt'>): TrustState {
  const held = state.distrust.get(key);
  if ((held?.active ?? false) === decision.active && (decision.reason ?? held?.reason) === held?.reason) {
    return state;
  }
  return {
    sources: state.sources,
    distrust: new Map(state.distrust).set(key, { ...decision, changedAt: after(held?.changedAt) }),
  };
}
