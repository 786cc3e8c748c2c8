import { flatMap } from '../arrays.js';
import type { DeclaredFault, TrustMaterial } from '../trust/index.js';
import { parseFaults } from './formats/fault-lists.js';
import type { ListedAnchor, ListedFault, TrustItem } from './types.js';

export interface ListedMaterial extends Required<
  Pick<TrustMaterial, 'signers' | 'crls' | 'statusLists' | 'blockLists' | 'declaredFaults' | 'distrusted'>
> {
  readonly anchors: readonly ListedAnchor[];
}

type Sourced = readonly [source: string, items: readonly TrustItem[]];

/** Each snapshot joins all sources again, and Italy's list alone names some 350,000 documents. */
const parsedFaults = new WeakMap<Buffer, readonly ListedFault[]>();

function faultsOf({ kind, faults }: TrustItem, source: string): DeclaredFault[] {
  if (faults === undefined || (kind !== 'deviation-list' && kind !== 'defect-list')) {
    return [];
  }
  const { content, country, scope } = faults;
  const list = kind === 'defect-list' ? 'defect' : 'deviation';
  const countries = scope === 'all' ? undefined : scope;
  const listed = parsedFaults.get(content) ?? parseFaults(kind, content).faults;
  parsedFaults.set(content, listed);
  return listed.map((fault) => ({ ...fault, list, country, countries, source }));
}

/** Joins the items of all sources. What stands on an anchor's word goes when that anchor is gone or distrusted. */
export function trustMaterialOf(sources: readonly Sourced[], distrusted: readonly string[] = []): ListedMaterial {
  const ownItems = flatMap(sources, ([, items]) => items.filter(({ anchors, via }) => anchors && !via));
  const direct = new Set(
    flatMap(ownItems, ({ anchors = [] }) => anchors).map(({ certificate }) => certificate.keyFingerprint),
  );
  const stands = ({ via }: TrustItem): boolean =>
    via === undefined || (direct.has(via[0] ?? '') && !via.some((key) => distrusted.includes(key)));
  const standing = sources.map(([source, items]): Sourced => [source, items.filter(stands)]);
  const collect = <T>(pick: (item: TrustItem, source: string) => readonly T[]): T[] =>
    flatMap(standing, ([source, items]) => flatMap(items, (item) => pick(item, source)));
  const each = <T>(pick: (item: TrustItem) => T | undefined): T[] =>
    flatMap(standing, ([, items]) => items.map(pick).filter((part) => part !== undefined));
  return {
    anchors: collect(({ anchors, via }, source) => anchors?.map((anchor) => ({ ...anchor, source, via })) ?? []),
    signers: each(({ signer }) => signer),
    crls: each(({ crl }) => crl),
    statusLists: each(({ statusList }) => statusList),
    blockLists: each(({ blockList }) => blockList),
    declaredFaults: collect(faultsOf),
    distrusted,
  };
}
