import { type Crl, toHex } from '#pki';
import { type AnchorSummary, anchorId, listAnchors } from './anchors.js';
import { type BlockListChange, diffBlockLists } from './block-lists.js';
import { TrustSnapshot, distrustedKeys } from './snapshot.js';
import type { TrustSnapshots } from './snapshots.js';

const MAX_SERIALS_SHOWN = 100;

export interface Change<T> {
  readonly added: T;
  readonly removed: T;
}

export interface CrlChange {
  readonly issuer: string;
  readonly thisUpdate: string;
  /** How many of its entries the earlier snapshot had on no CRL of this issuer. */
  readonly newlyRevoked: number;
  /** The first hundred of them. */
  readonly serialNumbers: readonly string[];
}

export interface TrustDiff {
  readonly from: number;
  readonly to: number;
  readonly sources: Change<string[]> & { readonly changed: string[] };
  /** `changed`: trusted for other document types than before. */
  readonly anchors: Change<AnchorSummary[]> & { readonly changed: AnchorSummary[] };
  readonly crls: Change<CrlChange[]>;
  readonly blockLists: Change<BlockListChange[]> & { readonly changed: BlockListChange[] };
  readonly signers: Change<number>;
  readonly declaredFaults: Change<number>;
  /** Key fingerprints. */
  readonly distrusted: Change<string[]>;
}

function compare<T>(before: readonly T[], now: readonly T[], id: (value: T) => string): Change<T[]> {
  const only = (these: readonly T[], others: readonly T[]): T[] => {
    const known = new Set(others.map(id));
    return [...new Map(these.map((value) => [id(value), value]))].flatMap(([key, value]) =>
      known.has(key) ? [] : [value],
    );
  };
  return { added: only(now, before), removed: only(before, now) };
}

const counted = ({ added, removed }: Change<unknown[]>): Change<number> => ({
  added: added.length,
  removed: removed.length,
});

function crlChange(crl: Crl, earlier: readonly Crl[]): CrlChange {
  const same = earlier.filter(({ issuer }) => issuer.looseKey === crl.issuer.looseKey);
  const fresh = [...crl.entries()].filter(({ serialNumber }) => !same.some((other) => other.find(serialNumber)));
  return {
    issuer: crl.issuer.text,
    thisUpdate: crl.thisUpdate.toISOString(),
    newlyRevoked: fresh.length,
    serialNumbers: fresh.slice(0, MAX_SERIALS_SHOWN).map(({ serialNumber }) => toHex(serialNumber)),
  };
}

function diffSources(from: TrustSnapshot, to: TrustSnapshot): TrustDiff['sources'] {
  const digest = (snapshot: TrustSnapshot, name: string): string | undefined =>
    snapshot.sources.get(name)?.content?.digest;
  const names = (snapshot: TrustSnapshot): string[] =>
    [...snapshot.sources.keys()].filter((name) => digest(snapshot, name));
  const changed = names(to).filter((name) => ![undefined, digest(to, name)].includes(digest(from, name)));
  return { ...compare(names(from), names(to), String), changed };
}

function diffAnchors(before: readonly AnchorSummary[], now: readonly AnchorSummary[]): TrustDiff['anchors'] {
  const scopes = new Map(before.map((anchor) => [anchorId(anchor), String(anchor.docTypes)]));
  const changed = now.filter((anchor) => ![undefined, String(anchor.docTypes)].includes(scopes.get(anchorId(anchor))));
  return { ...compare(before, now, anchorId), changed };
}

function diffSnapshots(from: TrustSnapshot, to: TrustSnapshot, at: Date): TrustDiff {
  const [before, now] = [from.material, to.material];
  const crls = compare(before.crls, now.crls, ({ fingerprint }) => fingerprint);
  const replaced = new Set(crls.added.map(({ issuer }) => issuer.looseKey));
  return {
    from: from.number,
    to: to.number,
    sources: diffSources(from, to),
    anchors: diffAnchors(listAnchors(from, at), listAnchors(to, at)),
    crls: {
      added: crls.added.map((crl) => crlChange(crl, before.crls)),
      removed: crls.removed.filter(({ issuer }) => !replaced.has(issuer.looseKey)).map((crl) => crlChange(crl, [crl])),
    },
    blockLists: diffBlockLists(from, to, at),
    signers: counted(compare(before.signers, now.signers, ({ fingerprint }) => fingerprint)),
    declaredFaults: counted(compare(before.declaredFaults, now.declaredFaults, (fault) => JSON.stringify(fault))),
    distrusted: compare(distrustedKeys(from), distrustedKeys(to), String),
  };
}

/** By default, what the latest snapshot changed. `undefined` if a snapshot that is asked for is not kept. */
export async function diffOf(
  snapshots: TrustSnapshots,
  range: { from?: number; to?: number },
  at: Date,
): Promise<TrustDiff | undefined> {
  const latest = await snapshots.latest();
  const to = range.to === undefined ? latest : await snapshots.get(range.to);
  const first = range.from ?? (await snapshots.numbers()).findLast((number) => number < (to?.number ?? 0)) ?? 0;
  const from = first === 0 ? TrustSnapshot.NONE : await snapshots.get(first);
  return from && to && diffSnapshots(from, to, at);
}
