import { type ListedMaterial, type TrustItem, TrustStore, flatMap, trustMaterialOf } from '#pki';
import { decode, encode } from '../format.js';
import { type SourceContent, type StoredEdition, loadEdition, storeEdition } from './content.js';
import { type Steps, inSlices } from './slices.js';
import type { DistrustRecord, SourceRecord, TrustState } from './state.js';

interface StoredSource extends Omit<SourceRecord, 'content' | 'issues'> {
  readonly name: string;
  readonly content?: string;
  readonly issues: readonly (StoredEdition & { readonly id: string; readonly kind: TrustItem['kind'] })[];
}

interface Manifest {
  readonly number: number;
  readonly sources: readonly StoredSource[];
  readonly distrust: readonly (DistrustRecord & { readonly key: string })[];
}

const sorted = <T>(map: ReadonlyMap<string, T>): [string, T][] => [...map].sort(([a], [b]) => (a < b ? -1 : 1));

/** Equal states give equal text. */
function storedState({ sources, distrust }: TrustState): Omit<Manifest, 'number'> {
  return {
    sources: sorted(sources).map(([name, { origin, location, definition, content, issues, resetAt, changedAt }]) => ({
      name,
      origin,
      location,
      definition,
      content: content?.digest,
      issues: sorted(issues).map(([id, { kind, edition }]) => ({ id, kind, ...storeEdition(edition) })),
      resetAt,
      changedAt,
    })),
    distrust: sorted(distrust).map(([key, { active, subject, reason, changedAt }]) => ({
      key,
      active,
      subject,
      reason,
      changedAt,
    })),
  };
}

export function sameState(a: TrustState, b: TrustState): boolean {
  return a === b || JSON.stringify(storedState(a)) === JSON.stringify(storedState(b));
}

const parseManifest = (text: string): Manifest => decode(text, 'A trust snapshot') as Manifest;

/** What a storage needs to know of a manifest. */
export function outlineOf(manifest: string): { number: number; digests: string[] } {
  const { number, sources } = parseManifest(manifest);
  return { number, digests: sources.flatMap(({ content }) => content ?? []) };
}

export function distrustedKeys({ distrust }: TrustState): string[] {
  return [...distrust].flatMap(([key, { active }]) => (active ? [key] : []));
}

/** The joined material of the sources that `include` lets through. */
export function materialOf(state: TrustState, include: (name: string) => boolean = () => true): ListedMaterial {
  const sources = sorted(state.sources).filter(([name]) => include(name));
  return trustMaterialOf(
    sources.map(([name, { content }]) => [name, content?.items ?? []]),
    distrustedKeys(state),
  );
}

/** Joining the sources needs the anchors' key fingerprints, which a certificate works out when first asked. */
function* readKeys(contents: readonly SourceContent[]): Generator<void, string[]> {
  const keys: string[] = [];
  for (const { anchors = [] } of flatMap(contents, ({ items }) => items.filter((item) => item.anchors && !item.via))) {
    for (const { certificate } of anchors) {
      keys.push(certificate.keyFingerprint);
      yield;
    }
  }
  return keys;
}

/** Immutable. Its number is the time of publication in milliseconds, so that none comes twice, even after a wipe. */
export class TrustSnapshot implements TrustState {
  /** What there is before the first publication. */
  static readonly NONE = new TrustSnapshot(0, { sources: new Map(), distrust: new Map() });

  readonly sources: TrustState['sources'];
  readonly distrust: TrustState['distrust'];
  #material: ListedMaterial | undefined;
  #store: TrustStore | undefined;

  constructor(
    readonly number: number,
    state: TrustState,
  ) {
    this.sources = state.sources;
    this.distrust = state.distrust;
  }

  static async load(manifest: string, loadContent: (digest: string) => Promise<SourceContent>): Promise<TrustSnapshot> {
    const { number, sources, distrust } = parseManifest(manifest);
    const records = sources.map(async ({ name, content, issues, ...record }): Promise<[string, SourceRecord]> => [
      name,
      {
        ...record,
        content: content === undefined ? undefined : await loadContent(content),
        issues: new Map(issues.map((issue) => [issue.id, { kind: issue.kind, edition: loadEdition(issue) }])),
      },
    ]);
    return new TrustSnapshot(number, {
      sources: new Map(await Promise.all(records)),
      distrust: new Map(distrust.map(({ key, ...record }) => [key, record])),
    });
  }

  get manifest(): string {
    return encode({ number: this.number, ...storedState(this) });
  }

  get contents(): SourceContent[] {
    return [...this.sources.values()].flatMap(({ content }) => content ?? []);
  }

  get material(): ListedMaterial {
    return (this.#material ??= materialOf(this));
  }

  get store(): TrustStore {
    return (this.#store ??= new TrustStore(this.material, this.number || undefined));
  }

  /** `store`, built a few milliseconds at a time. */
  async prepareStore(): Promise<TrustStore> {
    for (const content of this.contents) {
      await content.prepare();
    }
    const store = this.#store ?? (await inSlices(this.#buildStore()));
    return (this.#store ??= store);
  }

  *#buildStore(): Steps<TrustStore> {
    yield* readKeys(this.contents);
    const { material } = this;
    yield;
    return yield* TrustStore.inSteps(material, this.number || undefined);
  }
}
