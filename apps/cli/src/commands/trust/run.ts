import { existsSync } from 'node:fs';
import { type Config, type Logger, createLogger } from '#runtime';
import {
  type TrustReport,
  type TrustSnapshots,
  connectRedis,
  diffOf,
  listAnchors,
  openTrustSnapshots,
  trustStatus,
} from '#store';
import {
  type AddRequest,
  type Key,
  OperationError,
  Syncer,
  addSource,
  certificatesIn,
  findKey,
  groupDeltas,
  removeSource,
  serveOperations,
  setDistrust,
  startTrustSync,
} from '#trust-sync';
import { Exit, UsageError } from '../../exit.js';
import { MIB, readLimited } from '../../input-files.js';
import { note, printable, renderJson } from '../../render/terminal.js';
import { explained, readConfig, untilSignal } from '../../services.js';
import { describeHolding, renderAnchors, renderDiff, renderSources, renderStatus } from './render.js';

interface Flags {
  readonly json?: true;
}

export type AddFlags = Flags &
  Omit<AddRequest, 'address' | 'docTypes' | 'deltas'> &
  Partial<Record<'docType' | 'delta', string[]>>;
export type DistrustFlags = Flags & { readonly reason?: string; readonly undo?: true };
export type ListFlags = Flags & Partial<Record<'country' | 'purpose' | 'source', string>>;

interface Place {
  readonly config: Config;
  readonly snapshots: TrustSnapshots;
  readonly logger?: Logger;
}

/** Trust data is public, so these commands need no secret. */
async function withTrust(work: (place: Place) => Promise<void>, loggerFor?: (config: Config) => Logger): Promise<void> {
  const config = readConfig();
  const logger = loggerFor?.(config);
  const redis = config.redisUrl && (await connectRedis(config.redisUrl, logger, config));
  const snapshots = openTrustSnapshots(config, redis, logger);
  try {
    await work({ config, snapshots, logger });
  } catch (error) {
    throw error instanceof OperationError ? new UsageError(printable(error.message)) : explained(error);
  } finally {
    await snapshots.settled();
    redis?.disconnect();
  }
}

function print({ json }: Flags, value: unknown, text: string): void {
  process.stdout.write(json ? renderJson(value) : text);
}

const report = ({ snapshots }: Place, days?: number): Promise<TrustReport> => trustStatus(snapshots, new Date(), days);

export async function add(
  addresses: readonly string[],
  { json, docType: docTypes, delta, ...fields }: AddFlags,
): Promise<void> {
  if (delta !== undefined && addresses.length > 1) {
    throw new UsageError('--delta belongs to one source: add them one at a time');
  }
  const requests = await groupDeltas(addresses);
  if (fields.name !== undefined && requests.length > 1) {
    throw new UsageError('--name names one source: add them one at a time, or add their folder');
  }
  return withTrust(async (place) => {
    const syncer = await Syncer.open(place);
    const added = [];
    for (const { address, deltas = delta } of requests) {
      const { status, before, snapshot } = await addSource(syncer, { ...fields, docTypes, address, deltas });
      const source = (await report(place)).sources.find(({ name }) => name === status.name);
      const renewed = before.sources.get(status.name)?.content !== undefined;
      const change = snapshot.number === before.number ? 'Unchanged' : renewed ? 'Replaced' : 'Added';
      added.push({ ...source, change: change.toLowerCase() });
      for (const { code, message } of status.problems) {
        note(`${address}: ${message}${code === 'unknown-purpose' ? ' with --purpose' : ''}`);
      }
      if (!json && source) {
        process.stdout.write(`${change} ${source.name}: ${describeHolding(source)}. Snapshot ${snapshot.number}.\n`);
      }
    }
    print({ json }, { snapshot: (await place.snapshots.latest()).number, sources: added }, '');
  });
}

export function remove(given: string, flags: Flags): Promise<void> {
  const name = given.normalize();
  return withTrust(async (place) => {
    const { number, sources } = await removeSource(place, name);
    print(flags, { snapshot: number, removed: name }, `Removed ${printable(name)}. Snapshot ${number}.\n`);
    if (sources.get(name)?.origin !== 'added') {
      note('The next sync brings it back, for as long as the sources file or a trusted anchor names it.');
    }
  });
}

export function sync(names: readonly string[], flags: Flags): Promise<void> {
  return withTrust(async (place) => {
    const before = await place.snapshots.latest();
    const statuses = await (await Syncer.open(place)).syncAll(names.length > 0 ? names : undefined);
    const unknown = names.find((name) => !statuses.some((each) => each.name === name));
    if (unknown !== undefined) {
      throw new UsageError(
        printable(`${unknown} is not a source that is kept current; \`idgate trust status\` shows them`),
      );
    }
    const { snapshot, sources: all } = await report(place);
    const sources = all.filter(({ name }) => statuses.some((each) => each.name === name));
    const changed = snapshot !== before.number;
    const outcome = changed ? `Published snapshot ${snapshot}.` : 'Nothing changed.';
    print(flags, { snapshot, changed, sources }, `${renderSources(sources)}${outcome}\n`);
    if (sources.length === 0) {
      note('No source is kept current. Set IDGATE_TRUST_SOURCES, or see `idgate trust add --help`.');
    }
    if (statuses.some((each) => each.outcome !== 'ok' && (each.origin !== 'distribution-point' || names.length > 0))) {
      process.exitCode = Exit.Undecided;
    }
  });
}

async function keyFor({ snapshots }: Place, anchor: string): Promise<Key> {
  if (!existsSync(anchor)) {
    const digits = anchor
      .replace(/^sha-?256:/i, '')
      .replace(/[\s:]/g, '')
      .toUpperCase();
    if (!/^[0-9A-F]{8,64}$/.test(digits)) {
      throw new UsageError(printable(`${anchor} is neither a file nor 8 to 64 hex digits of a fingerprint`));
    }
    return findKey(await snapshots.latest(), digits);
  }
  const [first, ...others] = certificatesIn(await readLimited(anchor, MIB));
  if (first === undefined || others.some(({ keyFingerprint }) => keyFingerprint !== first.keyFingerprint)) {
    throw new UsageError(printable(`${anchor} holds more than one key: distrust them one at a time`));
  }
  return { keyFingerprint: first.keyFingerprint, subject: first.subject.text };
}

export function distrust(anchor: string, flags: DistrustFlags): Promise<void> {
  return withTrust(async (place) => {
    const key = await keyFor(place, anchor);
    const distrusted = !flags.undo;
    const { number } = await setDistrust(place, key, { active: distrusted, reason: flags.reason });
    const text = `${distrusted ? 'Distrusted' : 'No longer distrusted'}: the key of ${key.subject ?? key.keyFingerprint}.`;
    print(flags, { snapshot: number, ...key, distrusted }, `${printable(text)} Snapshot ${number}.\n`);
  });
}

export function list({ country, purpose, source, ...flags }: ListFlags): Promise<void> {
  return withTrust(async ({ snapshots }) => {
    const snapshot = await snapshots.latest();
    const anchors = listAnchors(snapshot, new Date()).filter(
      (anchor) =>
        anchor.country === (country?.trim().toUpperCase() ?? anchor.country) &&
        anchor.purpose === (purpose?.trim().toLowerCase() ?? anchor.purpose) &&
        (source === undefined || anchor.sources.includes(source)),
    );
    print(flags, { snapshot: snapshot.number, anchors }, renderAnchors(anchors));
  });
}

function wholeNumber(text: string, what: string): number {
  if (!/^\d{1,15}$/.test(text.trim())) {
    throw new UsageError(`${what} must be a whole number`);
  }
  return Number(text);
}

export function status(flags: Flags & { readonly days: string }): Promise<void> {
  const days = wholeNumber(flags.days, '--days');
  return withTrust(async (place) => {
    const current = await report(place, days);
    print(flags, current, renderStatus(current, days));
    if (current.sources.some(({ state, origin }) => state !== 'ok' && origin !== 'distribution-point')) {
      process.exitCode = Exit.Undecided;
    }
  });
}

export function diff(first: string | undefined, last: string | undefined, flags: Flags): Promise<void> {
  const [from, to] = [first, last].map((text) => (text === undefined ? undefined : wholeNumber(text, 'A snapshot')));
  return withTrust(async ({ snapshots }) => {
    const changes = await diffOf(snapshots, { from, to }, new Date());
    if (changes === undefined) {
      throw new UsageError(`that snapshot is not kept. These are: ${(await snapshots.numbers()).join(' ') || 'none'}`);
    }
    print(flags, changes, renderDiff(changes));
  });
}

export function runWorker(): Promise<void> {
  const signal = untilSignal();
  const work = async (place: Place): Promise<void> => {
    const worker = await startTrustSync(place);
    try {
      const server = await serveOperations(worker, place.config);
      place.logger?.info({ url: server.url }, 'the trust worker is running');
      await signal;
      server.close();
    } finally {
      await worker.stop();
    }
  };
  return withTrust(work, ({ logLevel }) => createLogger({ name: 'trust-sync', level: logLevel }));
}
