import type { TrustMaterial } from './types.js';

type Lists = Record<string, readonly unknown[] | undefined>;

/** List by list, whatever lists there are, so that no kind of revocation data can be forgotten. */
export function joinTrustMaterial(...parts: readonly TrustMaterial[]): TrustMaterial {
  const all = parts.map((part): Lists => ({ ...part }));
  const names = new Set(all.flatMap((part) => Object.keys(part)));
  const lists = [...names].map((name) => [name, all.flatMap((part) => part[name] ?? [])]);
  return { anchors: [], ...Object.fromEntries(lists) } as TrustMaterial;
}
