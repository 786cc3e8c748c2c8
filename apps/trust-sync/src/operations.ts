// What an operator does by hand: add and remove a source, and distrust a key.
import { basename } from 'node:path';
import { type TrustReading, holdsBlockListsAlone, isOlderIssue } from '#pki';
import { type SourceStatus, TrustSnapshot, type TrustState, withDistrust, withoutSource } from '#store';
import { type Applied, admit, apply } from './apply.js';
import { fetchWithDeltas } from './block-lists.js';
import { readTrustPath } from './files.js';
import { type Source, isUrl, locationOf, parseSource } from './sources.js';
import { basisOf, statusAfter, summarize } from './status.js';
import type { Syncer } from './syncer.js';

/** What the operator asked for cannot be done. The message may quote a list, so it must be escaped for a terminal. */
export class OperationError extends Error {
  override readonly name = 'OperationError';
}

export interface AddRequest {
  /** A path or a URL. */
  readonly address: string;
  readonly name?: string;
  /** Keeps a path current instead of copying it once. A URL always is. */
  readonly watch?: boolean;
  readonly pin?: readonly string[];
  readonly interval?: string;
  readonly purpose?: string;
  readonly docTypes?: readonly string[];
  readonly speaksFor?: readonly string[];
  /** Where the deltas of its block list are. */
  readonly deltas?: readonly string[];
  readonly maxAge?: string;
}

export interface Added {
  readonly status: SourceStatus;
  readonly before: TrustSnapshot;
  readonly snapshot: TrustSnapshot;
}

async function sourceFor({ address, name, watch, ...fields }: AddRequest): Promise<Source> {
  const remote = isUrl(address);
  const guess = basename(address.replace(/[?#].*/, ''))
    .replace(/[^\p{L}\p{M}\d_.-]+/gu, '-')
    .replace(/^[\p{M}_.-]+/u, '');
  const entry = { ...fields, name: name ?? (guess.slice(0, 60) || 'source'), [remote ? 'url' : 'file']: address };
  const source = await parseSource(entry, 'added', process.cwd());
  const hasPassword = (url: string): boolean => new URL(url).username + new URL(url).password !== '';
  if (remote && [address, ...(source.deltas ?? [])].some(hasPassword)) {
    throw new OperationError('a URL with a password would be stored in the clear: put it in the sources file instead');
  }
  return remote || watch || fields.interval !== undefined ? source : { ...source, intervalMs: undefined };
}

/**
 * The name of the source that this one renews: one from the same place, or a copy of another issue of the same list, as
 * authorities put the date into the file's name. Otherwise a name that is free.
 */
function nameFor(
  state: TrustState,
  source: Source,
  listIds: readonly string[],
  taken: (name: string) => boolean,
): string {
  for (const [name, { origin, location, definition, content }] of state.sources) {
    const items = origin === 'added' ? (content?.items ?? []) : [];
    const sameList = !definition && items.length === 1 && listIds.length === 1 && items[0]?.id === listIds[0];
    if (items.length > 0 && (location === locationOf(source) || sameList)) {
      return name;
    }
  }
  let name = source.name;
  for (let suffix = 2; taken(name) || state.sources.get(name)?.content; suffix++) {
    name = `${source.name}-${suffix}`;
  }
  return name;
}

/** The copy of block lists that these renew. A delta counts for nothing under a name of its own. */
function holderOfSectors({ sources }: TrustState, reading: TrustReading): string | undefined {
  const objects = holdsBlockListsAlone(reading) ? reading.objects : [];
  const isNamed = (sectorId: string): boolean =>
    objects.some((each) => each.type === 'block-list' && each.sectors.has(sectorId));
  return [...sources].find(([, { origin, definition, content }]) => {
    const lists = origin === 'added' && !definition ? (content?.items.map(({ blockList }) => blockList) ?? []) : [];
    return lists.every((list) => list !== undefined) && lists.some(({ sectorId }) => isNamed(sectorId));
  })?.[0];
}

/**
 * The sources that several addresses make. A delta means nothing without its other half, so when there is one, all
 * files of block lists alone become one source, under a complete list if there is any.
 */
export async function groupDeltas(addresses: readonly string[]): Promise<Pick<AddRequest, 'address' | 'deltas'>[]> {
  const complete: string[] = [];
  const deltas: string[] = [];
  for (const path of addresses.length > 1 ? addresses.filter((address) => !isUrl(address)) : []) {
    // What is wrong with a file is said when it is added.
    const reading = await readTrustPath(path).catch(() => undefined);
    if (reading && holdsBlockListsAlone(reading)) {
      (reading.objects.some((each) => each.type === 'block-list' && each.part !== 'complete') ? deltas : complete).push(
        path,
      );
    }
  }
  const [first, ...rest] = deltas.length > 0 ? [...complete, ...deltas] : [];
  return addresses.flatMap((address) => {
    if (address === first && rest.length > 0) {
      return [{ address, deltas: rest }];
    }
    return rest.includes(address) ? [] : [{ address }];
  });
}

function addTo(
  syncer: Syncer,
  state: TrustState,
  given: Source,
  reading: TrustReading,
  named: boolean,
): Applied & { source: Source } {
  const configured = (name: string): boolean => syncer.configured?.some((each) => each.name === name) ?? false;
  const first = admit(state, given, reading, syncer.clock());
  const ids = first.items.map(({ id }) => id);
  const name = named ? given.name : (holderOfSectors(state, reading) ?? nameFor(state, given, ids, configured));
  const source = { ...given, name };
  const held = state.sources.get(source.name);
  if (configured(source.name) || (held?.content && held.origin !== 'added')) {
    throw new OperationError(`the sources file has a source named ${source.name}: choose another name`);
  }
  const admission = source.name === given.name ? first : admit(state, source, reading, syncer.clock());
  const applied = apply(state, source, admission);
  // With nothing new to show for it, the user must not think that the file was taken.
  const taken = admission.items.some((item) => !isOlderIssue(item, held?.issues.get(item.id) ?? item));
  if (!taken) {
    const causes = summarize(applied.problems).slice(0, 3);
    throw new OperationError(`${locationOf(source)} is refused: ${causes.map(({ message }) => message).join('; ')}`);
  }
  return { ...applied, source };
}

/** Reads the source and publishes it. If nothing of it counts, throws an `OperationError` and changes nothing. */
export async function addSource(syncer: Syncer, request: AddRequest): Promise<Added> {
  const { snapshots, client, clock } = syncer;
  const given = await sourceFor(request);
  // As if nothing were held, so that the complete list's address is tried too.
  const fetched = await fetchWithDeltas(given, TrustSnapshot.NONE, clock(), { client });
  if (fetched.outcome !== 'read') {
    throw new OperationError(
      `${locationOf(given)}: ${fetched.outcome === 'down' ? fetched.problem.message : 'no data'}`,
    );
  }
  let before = await snapshots.latest();
  let added: Applied & { source: Source } = { state: before, problems: [], source: given };
  const snapshot = await snapshots.update((current) => {
    before = current;
    added = addTo(syncer, current, given, fetched.reading, request.name !== undefined);
    return added.state;
  });
  const status = statusAfter({ ...added, fetched, basis: basisOf(added.source, snapshot) }, undefined, clock());
  await snapshots.putStatus(status.name, status);
  return { status, before, snapshot };
}

/** Also forgets which issues the source has had, so that an older list can be taken on purpose. */
export async function removeSource({ snapshots }: Pick<Syncer, 'snapshots'>, name: string): Promise<TrustSnapshot> {
  const hasStatus = (await snapshots.statuses()).has(name);
  const snapshot = await snapshots.update((current) => {
    if (!current.sources.get(name)?.content && !hasStatus) {
      throw new OperationError('no source has that name; `idgate trust status` shows them');
    }
    return withoutSource(current, name);
  });
  await snapshots.putStatus(name, undefined);
  return snapshot;
}

export interface Key {
  readonly keyFingerprint: string;
  readonly subject?: string;
}

/** The one key whose fingerprint, or whose certificate's, starts with these hex digits. */
export function findKey(snapshot: TrustSnapshot, digits: string): Key {
  const { anchors, signers } = snapshot.material;
  const keys = new Map<string, Key>();
  for (const [keyFingerprint, { subject }] of snapshot.distrust) {
    if (keyFingerprint.startsWith(digits)) {
      keys.set(keyFingerprint, { keyFingerprint, subject });
    }
  }
  const links = snapshot.contents.flatMap((content) => content.links);
  for (const { fingerprint, keyFingerprint, subject } of [
    ...anchors.map(({ certificate }) => certificate),
    ...links,
    ...signers,
  ]) {
    if (fingerprint.startsWith(digits) || keyFingerprint.startsWith(digits)) {
      keys.set(keyFingerprint, { keyFingerprint, subject: subject.text });
    }
  }
  const [key, ...others] = keys.values();
  if (key === undefined || others.length > 0) {
    throw new OperationError(
      key
        ? 'several keys have such a fingerprint: give more digits'
        : 'no certificate in the store has that fingerprint: give its file instead',
    );
  }
  return key;
}

/** Distrusts a key in every certificate that carries it, or lifts that. */
export function setDistrust(
  { snapshots }: Pick<Syncer, 'snapshots'>,
  { keyFingerprint, subject }: Key,
  decision: { active: boolean; reason?: string },
): Promise<TrustSnapshot> {
  return snapshots.update((current) => withDistrust(current, keyFingerprint, { ...decision, subject }));
}
