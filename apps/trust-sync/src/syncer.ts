import type { TrustProblem } from '#pki';
import { type Config, type Logger, OutboundClient, errorMessage, silentLogger } from '#runtime';
import {
  type SourceStatus,
  type TrustSnapshot,
  type TrustSnapshots,
  type TrustState,
  type WantedList,
  withoutSource,
} from '#store';
import { admit, apply } from './apply.js';
import { fetchWithDeltas } from './block-lists.js';
import { distributionPoints } from './distribution-points.js';
import type { Fetched } from './fetch.js';
import { gather } from './gather.js';
import { type Source, definitionOf, parseSource, readSourcesFile } from './sources.js';
import { recentStatusLists, statusListPoints } from './status-lists.js';
import { basisOf, statusAfter } from './status.js';

/** The German list's anchors name some two hundred addresses, and many never answer. */
const DOWNLOADS_AT_ONCE = 8;
const GATHER_MS = 15_000;

export interface SyncOptions {
  readonly config: Config;
  readonly snapshots: TrustSnapshots;
  readonly logger?: Logger;
  /** By default, the guarded client as the settings describe it. */
  readonly client?: OutboundClient;
  readonly clock?: () => Date;
  /** How long a finished download waits for the others, to share a snapshot with them. */
  readonly gatherMs?: number;
}

/** Whether the operator removed or changed the source while it was being read. */
function withdrawn(source: Source, state: TrustState): boolean {
  const stored = state.sources.get(source.name)?.definition;
  return source.origin === 'added' && JSON.stringify(stored) !== JSON.stringify(definitionOf(source));
}

/** Reads sources and publishes what they give. It keeps no state of its own, so any number can run at once. */
export class Syncer {
  readonly snapshots: TrustSnapshots;
  readonly logger: Logger;
  readonly client: OutboundClient;
  readonly clock: () => Date;
  readonly #config: Config;
  readonly #gatherMs: number;

  private constructor(
    options: SyncOptions,
    /** `undefined` without a sources file. */
    readonly configured: readonly Source[] | undefined,
  ) {
    const { trustAllowedAddresses: allowedAddresses, trustProxyResolves: proxyResolves } = (this.#config =
      options.config);
    this.#gatherMs = options.gatherMs ?? GATHER_MS;
    this.snapshots = options.snapshots;
    this.logger = options.logger ?? silentLogger;
    this.client = options.client ?? new OutboundClient({ allowedAddresses, proxyResolves, env: process.env });
    this.clock = options.clock ?? (() => new Date());
  }

  /** Throws a `ConfigError` if the sources file is wrong. */
  static async open(options: SyncOptions): Promise<Syncer> {
    const { trustSources } = options.config;
    return new Syncer(options, trustSources === undefined ? undefined : await readSourcesFile(trustSources));
  }

  /** The sources that are kept current. Those that can do without others come first. */
  async lists(snapshot: TrustSnapshot): Promise<Source[]> {
    const sources = [...(this.configured ?? [])];
    for (const [name, { definition }] of snapshot.sources) {
      if (definition && !sources.some((source) => source.name === name)) {
        try {
          sources.push(await parseSource(definition, 'added', '/'));
        } catch (error) {
          this.logger.warn({ source: name, cause: errorMessage(error) }, 'a trust source is passed over');
        }
      }
    }
    const needsOthers = ({ remote, pins }: Source): number => Number(remote && pins.length === 0);
    return sources.sort((a, b) => needsOthers(a) - needsOthers(b));
  }

  async points(snapshot: TrustSnapshot): Promise<Source[]> {
    return this.#config.trustFollowCrls
      ? this.#points(snapshot, await this.snapshots.wanted.current(this.clock()))
      : [];
  }

  /** The CRLs that anchors name, and the status lists that documents do. */
  #points(snapshot: TrustSnapshot, wanted: readonly WantedList[]): Source[] {
    const { trustCrlIntervalMs } = this.#config;
    return [
      ...distributionPoints(snapshot, this.clock(), trustCrlIntervalMs),
      ...statusListPoints(snapshot, wanted, trustCrlIntervalMs),
    ];
  }

  /** Reads the sources, and publishes what they change. Those that failed last time go last. */
  async sync(sources: readonly Source[], signal?: AbortSignal): Promise<SourceStatus[]> {
    const [before, last] = [await this.snapshots.latest(), await this.snapshots.statuses()];
    const failures = ({ name }: Source): number => last.get(name)?.failures ?? 0;
    const pace = { limit: DOWNLOADS_AT_ONCE, everyMs: this.#gatherMs };
    const batches = gather(
      sources.toSorted((a, b) => failures(a) - failures(b)),
      pace,
      async (source) => {
        const status = last.get(source.name);
        const validators = status?.basis === basisOf(source, before) ? status.validators : undefined;
        const options = { client: this.client, validators, signal };
        return { source, fetched: await fetchWithDeltas(source, before, this.clock(), options) };
      },
    );
    const statuses: SourceStatus[] = [];
    for await (const fetches of batches) {
      statuses.push(...(await this.#publish(fetches, before, last)));
    }
    return statuses;
  }

  async #publish(
    fetches: readonly { source: Source; fetched: Fetched }[],
    before: TrustSnapshot,
    last: ReadonlyMap<string, SourceStatus>,
  ): Promise<SourceStatus[]> {
    const { number: previous } = await this.snapshots.latest();
    const problems = new Map<Source, readonly TrustProblem[]>();
    const snapshot = await this.snapshots.update((current) => this.#applyAll(current, fetches, problems));
    const statuses = fetches
      .filter(({ source }) => !withdrawn(source, snapshot))
      .map(({ source, fetched }) => {
        const basis = basisOf(source, fetched.outcome === 'read' ? snapshot : before);
        return statusAfter(
          { source, fetched, problems: problems.get(source) ?? [], basis },
          last.get(source.name),
          this.clock(),
        );
      });
    for (const status of statuses) {
      await this.snapshots.putStatus(status.name, status);
      this.#log(status, last.get(status.name));
    }
    if (snapshot.number !== previous) {
      this.logger.info({ snapshot: snapshot.number }, 'there is a new trust snapshot');
    }
    return statuses;
  }

  /** Every source, due or not, or those that are named; then the distribution points of what is trusted by then. */
  async syncAll(names?: readonly string[]): Promise<SourceStatus[]> {
    const named = (sources: Source[]): Source[] => sources.filter(({ name }) => names?.includes(name) ?? true);
    const statuses = new Map<string, SourceStatus>();
    const run = async (sources: Source[]): Promise<void> => {
      for (const status of await this.sync(sources)) {
        statuses.set(status.name, status);
      }
    };
    if (names === undefined) {
      await this.dropUnconfigured();
    }
    const lists = named(await this.lists(await this.snapshots.latest()));
    for (const source of lists) {
      await run([source]);
    }
    // A source that was turned down may rest on anchors that a later one has just given.
    for (const source of lists) {
      const status = statuses.get(source.name);
      const wanting = status?.problems.some(({ code }) => code === 'untrusted-signer');
      if (wanting && status?.basis !== basisOf(source, await this.snapshots.latest())) {
        await run([source]);
      }
    }
    await run(named(await this.points(await this.dropUnusedPoints())));
    return [...statuses.values()];
  }

  /** Without a sources file nothing is dropped: a command that is run with fewer settings must not empty the store. */
  async dropUnconfigured(): Promise<void> {
    const { configured } = this;
    if (configured) {
      await this.#drop('configured', () => configured);
    }
  }

  async dropUnusedPoints(): Promise<TrustSnapshot> {
    const wanted = await this.snapshots.wanted.current(this.clock());
    return this.#drop('distribution-point', (snapshot) =>
      [...this.#points(snapshot, wanted), ...recentStatusLists(snapshot, this.clock())].filter(
        ({ name }) => this.#config.trustFollowCrls || snapshot.sources.has(name),
      ),
    );
  }

  async #drop(
    origin: Source['origin'],
    wanted: (snapshot: TrustSnapshot) => readonly Pick<Source, 'name'>[],
  ): Promise<TrustSnapshot> {
    const unwanted = (snapshot: TrustSnapshot, among: ReadonlyMap<string, Pick<Source, 'origin'>>): string[] => {
      const names = new Set(wanted(snapshot).map(({ name }) => name));
      return [...among].flatMap(([name, each]) => (each.origin === origin && !names.has(name) ? [name] : []));
    };
    const snapshot = await this.snapshots.update((current) =>
      unwanted(current, current.sources).reduce<TrustState>(withoutSource, current),
    );
    for (const name of unwanted(snapshot, await this.snapshots.statuses())) {
      await this.snapshots.putStatus(name, undefined);
    }
    return snapshot;
  }

  #applyAll(
    current: TrustSnapshot,
    fetches: readonly { source: Source; fetched: Fetched }[],
    problems: Map<Source, readonly TrustProblem[]>,
  ): TrustState {
    let state: TrustState = current;
    for (const { source, fetched } of fetches) {
      if (fetched.outcome === 'read' && !withdrawn(source, state)) {
        // A distribution point gives no anchors, so all of them can share one view of what is trusted.
        const trusted = source.origin === 'distribution-point' ? current.material : undefined;
        const applied = apply(state, source, admit(state, source, fetched.reading, this.clock(), trusted));
        state = applied.state;
        problems.set(source, applied.problems);
      }
    }
    return state;
  }

  #log({ name, outcome, problems }: SourceStatus, last: SourceStatus | undefined): void {
    if (outcome !== 'ok') {
      const { code, message } = problems[0] ?? {};
      this.logger.warn(
        { source: name, code, cause: message },
        `a trust source is ${outcome}; its last good data stays`,
      );
    } else if (last && last.outcome !== 'ok') {
      this.logger.info({ source: name }, 'a trust source is in order again');
    }
  }
}
