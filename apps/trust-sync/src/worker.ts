import { setTimeout as sleep } from 'node:timers/promises';
import { errorMessage } from '#runtime';
import { type SourceStatus, type TrustSnapshot, trustStatus } from '#store';
import { stampOf } from './files.js';
import { renderMetrics } from './metrics.js';
import type { Source } from './sources.js';
import { basisOf } from './status.js';
import { type SyncOptions, Syncer } from './syncer.js';

const TICK_MS = 500;
/** After a sync that could not even record its outcome, so that a store that is full does not make us flood a server. */
const PAUSE_AFTER_FAULT_MS = 30_000;
/** How soon a newly wanted status list is fetched. Not at once: that would tell its issuer just when a holder passed. */
const REPLAN_MS = 5 * 60_000;
const POINTS = 'distribution points';

export interface RunningTrustSync {
  /** In the Prometheus text format. */
  readonly metrics: () => Promise<string>;
  /** Whether the store answered at the last look. */
  ready(): boolean;
  /** Abandons the downloads in progress; a snapshot that is being published is finished. */
  stop(): Promise<void>;
}

interface Plan {
  readonly snapshot: number;
  readonly madeAt: number;
  readonly lists: readonly Source[];
  readonly points: readonly Source[];
  readonly bases: ReadonlyMap<string, string>;
}

/** Decides what is due. Each list is synced on its own, so that a slow server holds up no other. */
class Worker implements RunningTrustSync {
  readonly #stopped = new AbortController();
  readonly #running = new Map<string, Promise<void>>();
  /** What this worker last tried. Two workers whose settings differ would otherwise undo each other without pause. */
  readonly #tried = new Map<string, string | undefined>();
  readonly #stamps = new Map<string, { seen: string; synced?: string }>();
  readonly #loop: Promise<void>;
  #plan: Plan | undefined;
  #failing = false;

  constructor(
    private readonly syncer: Syncer,
    private readonly tickMs: number,
  ) {
    this.#loop = this.#run();
  }

  readonly metrics = async (): Promise<string> => {
    const { snapshots, clock } = this.syncer;
    const report = await trustStatus(snapshots, clock()).catch(() => undefined);
    return renderMetrics(report);
  };

  ready(): boolean {
    return !this.#failing;
  }

  async stop(): Promise<void> {
    this.#stopped.abort();
    await this.#loop;
    await Promise.all(this.#running.values());
    await this.syncer.snapshots.settled();
  }

  async #run(): Promise<void> {
    do {
      try {
        await this.#tick();
        this.#failing = false;
      } catch (error) {
        if (!this.#failing) {
          this.syncer.logger.error({ err: error }, 'the trust worker cannot use the store');
        }
        this.#failing = true;
      }
    } while (await this.#pause(this.tickMs));
  }

  #pause(ms: number): Promise<boolean> {
    return sleep(ms, true, { signal: this.#stopped.signal }).catch(() => false);
  }

  async #tick(): Promise<void> {
    // Taken first: a sync that ends during this tick is not yet in the statuses that are read below.
    const busy = new Set(this.#running.keys());
    // Asking for the latest snapshot is also what restores it after a wipe.
    const plan = await this.#planFor(await this.syncer.snapshots.latest());
    const statuses = await this.syncer.snapshots.statuses();
    const isDue = ({ name }: Source): boolean => this.#isDue(name, statuses.get(name), plan.bases.get(name));
    for (const source of plan.lists.filter(({ name }) => !busy.has(name))) {
      if (source.remote ? isDue(source) : await this.#localIsDue(source, isDue(source))) {
        this.#start(source.name, [source], plan);
      }
    }
    const points = busy.has(POINTS) ? [] : plan.points.filter(isDue);
    if (points.length > 0) {
      this.#start(POINTS, points, plan);
    }
  }

  async #planFor(latest: TrustSnapshot): Promise<Plan> {
    const now = this.syncer.clock().getTime();
    if (this.#plan?.snapshot !== latest.number || now - this.#plan.madeAt >= REPLAN_MS) {
      const snapshot = await this.syncer.dropUnusedPoints();
      const [lists, points] = [await this.syncer.lists(snapshot), await this.syncer.points(snapshot)];
      const bases = new Map([...lists, ...points].map((source) => [source.name, basisOf(source, snapshot)]));
      this.#plan = { snapshot: snapshot.number, madeAt: now, lists, points, bases };
    }
    return this.#plan;
  }

  #isDue(name: string, status: SourceStatus | undefined, basis: string | undefined): boolean {
    const rebased = status?.basis !== basis && this.#tried.get(name) !== basis;
    return rebased || this.syncer.clock().getTime() >= (status?.dueAt ?? 0);
  }

  /** A path is read once it looks the same twice in a row, so that a file that is being written is left alone. */
  async #localIsDue({ name, address, deltas = [] }: Source, due: boolean): Promise<boolean> {
    const stamp = String(await Promise.all([address, ...deltas].map((path) => stampOf(path).catch(errorMessage))));
    const { seen, synced } = this.#stamps.get(name) ?? { seen: stamp };
    const read = stamp === seen && (due || stamp !== synced);
    this.#stamps.set(name, { seen: stamp, synced: read ? stamp : synced });
    return read;
  }

  #start(task: string, sources: readonly Source[], { bases }: Plan): void {
    const { signal } = this.#stopped;
    for (const { name } of sources) {
      this.#tried.set(name, bases.get(name));
    }
    const run = async (): Promise<void> => {
      try {
        await this.syncer.sync(sources, signal);
      } catch (error) {
        if (!signal.aborted) {
          this.syncer.logger.error({ err: error, source: task }, 'a trust sync failed');
        }
        for (const { name } of sources) {
          this.#tried.delete(name);
          this.#stamps.delete(name);
        }
        await this.#pause(PAUSE_AFTER_FAULT_MS);
      }
      this.#running.delete(task);
    };
    this.#running.set(task, run());
  }
}

/** Keeps the sources current until it is stopped. Throws a `ConfigError` if the sources file is wrong. */
export async function startTrustSync(options: SyncOptions & { readonly tickMs?: number }): Promise<RunningTrustSync> {
  const syncer = await Syncer.open(options);
  await syncer.dropUnconfigured();
  return new Worker(syncer, options.tickMs ?? TICK_MS);
}
