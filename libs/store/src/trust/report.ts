// What `idgate trust status`, /v1/trust and the metrics show.
import type { AnchorPurpose, TrustItem } from '#pki';
import { type AnchorSummary, listAnchors } from './anchors.js';
import { type BlockListSummary, listBlockLists } from './block-lists.js';
import type { TrustSnapshot } from './snapshot.js';
import type { TrustSnapshots } from './snapshots.js';
import type { SourceOrigin } from './state.js';
import type { SourceProblem, SourceStatus } from './status.js';

const DAY_MS = 86_400_000;
/** Longer than a slow download with its retries, so that only a worker that is not running gets this far. */
const OVERDUE_MS = 30 * 60_000;
export const DEFAULT_EXPIRY_DAYS = 90;

export const SOURCE_STATES = ['ok', 'stale', 'overdue', 'refused', 'down'] as const;

export interface SourceReport {
  readonly name: string;
  readonly origin: SourceOrigin;
  readonly location: string;
  /** `stale`: past the next update that it announced. `overdue`: no worker has read it when it was due. */
  readonly state: (typeof SOURCE_STATES)[number];
  readonly anchors: number;
  readonly signers: number;
  readonly crls: number;
  readonly declaredFaults: number;
  /** One for each sector. */
  readonly blockLists: number;
  /** The date of its newest list or CRL. */
  readonly issuedAt?: string;
  readonly nextUpdate?: string;
  readonly checkedAt?: string;
  readonly succeededAt?: string;
  readonly problems: readonly SourceProblem[];
}

export interface StateReport {
  readonly country: string;
  readonly purpose: AnchorPurpose;
  /** Those that are trusted now. */
  readonly anchors: number;
  readonly sources: readonly string[];
  readonly coveredUntil: string;
  /** The freshest CRL of the state's authorities. */
  readonly crl: 'current' | 'stale' | 'none';
}

export interface TrustReport {
  /** 0 before the first. */
  readonly snapshot: number;
  readonly publishedAt?: string;
  /** The snapshots that can be compared, the oldest first. */
  readonly kept: readonly number[];
  readonly totals: Readonly<
    Record<'states' | 'anchors' | 'signers' | 'crls' | 'declaredFaults' | 'blockLists', number>
  >;
  readonly sources: readonly SourceReport[];
  readonly states: readonly StateReport[];
  readonly blockLists: readonly BlockListSummary[];
  readonly expiring: readonly AnchorSummary[];
  readonly distrusted: readonly { keyFingerprint: string; subject?: string; reason?: string; since: string }[];
}

const iso = (time: number | undefined): string | undefined => (time ? new Date(time).toISOString() : undefined);

/** A CRL under a state's old key is never renewed, and a PKD download always has some stale CRL: neither counts. */
function nextUpdateOf(items: readonly TrustItem[]): number | undefined {
  const latest = new Map<string, number>();
  for (const { id, crl, nextUpdate, pkd } of items) {
    if (nextUpdate && !pkd) {
      const publisher = crl?.issuer.country ?? id;
      latest.set(publisher, Math.max(latest.get(publisher) ?? 0, nextUpdate.getTime()));
    }
  }
  return latest.size === 0 ? undefined : Math.min(...latest.values());
}

function stateOf(status: SourceStatus | undefined, nextUpdate: number | undefined, now: number): SourceReport['state'] {
  if (status && status.outcome !== 'ok') {
    return status.outcome;
  }
  return now > (status?.dueAt ?? now) + OVERDUE_MS ? 'overdue' : now > (nextUpdate ?? now) ? 'stale' : 'ok';
}

function sourceReports(
  snapshot: TrustSnapshot,
  name: string,
  status: SourceStatus | undefined,
  at: Date,
): SourceReport[] {
  const record = snapshot.sources.get(name);
  const known = status ?? (record?.content && record);
  if (known === undefined) {
    return [];
  }
  const items = record?.content?.items ?? [];
  const nextUpdate = nextUpdateOf(items);
  const hasUndatedList = items.some(({ blockList }) => blockList && !blockList.issuedAt);
  return [
    {
      name,
      origin: known.origin,
      location: known.location,
      state: stateOf(status, hasUndatedList ? 0 : nextUpdate, at.getTime()),
      anchors: items.reduce((sum, { anchors }) => sum + (anchors?.length ?? 0), 0),
      signers: items.filter(({ signer }) => signer).length,
      crls: items.filter(({ crl }) => crl).length,
      declaredFaults: snapshot.material.declaredFaults.filter(({ source }) => source === name).length,
      blockLists: items.filter(({ blockList }) => blockList).length,
      issuedAt: iso(items.reduce((newest, { edition }) => Math.max(newest, edition?.date.getTime() ?? 0), 0)),
      nextUpdate: iso(nextUpdate),
      checkedAt: iso(status?.checkedAt),
      succeededAt: iso(status?.succeededAt),
      problems: status?.problems ?? [],
    },
  ];
}

function stateReports(snapshot: TrustSnapshot, trusted: readonly AnchorSummary[], at: Date): StateReport[] {
  const groups = new Map<string, [AnchorSummary, ...AnchorSummary[]]>();
  for (const anchor of trusted) {
    const key = `${anchor.country} ${anchor.purpose}`;
    groups.set(key, [anchor, ...(groups.get(key) ?? [])]);
  }
  return [...groups.values()].map((anchors) => {
    const [{ country, purpose, notAfter }] = anchors;
    const names = new Set(anchors.map(({ subject }) => subject));
    const crls = snapshot.material.crls.filter(({ issuer }) => names.has(issuer.text));
    return {
      country,
      purpose,
      anchors: anchors.length,
      sources: [...new Set(anchors.flatMap(({ sources }) => sources))].sort(),
      coveredUntil: anchors.reduce((last, anchor) => (anchor.notAfter > last ? anchor.notAfter : last), notAfter),
      crl: crls.some(({ nextUpdate }) => nextUpdate && nextUpdate >= at)
        ? 'current'
        : crls.length > 0
          ? 'stale'
          : 'none',
    };
  });
}

export async function trustStatus(
  snapshots: TrustSnapshots,
  at: Date,
  expiryDays = DEFAULT_EXPIRY_DAYS,
): Promise<TrustReport> {
  const [snapshot, statuses, kept] = [await snapshots.latest(), await snapshots.statuses(), await snapshots.numbers()];
  const { signers, crls, declaredFaults, blockLists } = snapshot.material;
  const trusted = listAnchors(snapshot, at).filter(({ status }) => status === 'trusted');
  const names = [...new Set([...snapshot.sources.keys(), ...statuses.keys()])].sort();
  const horizon = at.getTime() + expiryDays * DAY_MS;
  return {
    snapshot: snapshot.number,
    publishedAt: iso(snapshot.number),
    kept,
    totals: {
      states: new Set(trusted.map(({ country }) => country)).size,
      anchors: trusted.length,
      signers: signers.length,
      crls: crls.length,
      declaredFaults: declaredFaults.length,
      blockLists: blockLists.length,
    },
    sources: names.flatMap((name) => sourceReports(snapshot, name, statuses.get(name), at)),
    states: stateReports(snapshot, trusted, at),
    blockLists: listBlockLists(snapshot, at),
    expiring: trusted
      .filter(({ notAfter }) => Date.parse(notAfter) <= horizon)
      .sort((a, b) => a.notAfter.localeCompare(b.notAfter)),
    distrusted: [...snapshot.distrust].flatMap(([keyFingerprint, { active, subject, reason, changedAt }]) =>
      active ? [{ keyFingerprint, subject, reason, since: new Date(changedAt).toISOString() }] : [],
    ),
  };
}
