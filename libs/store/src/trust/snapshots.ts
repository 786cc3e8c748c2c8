import { join } from 'node:path';
import { hash } from '#pki';
import { type Config, type Logger, StartupError, silentLogger } from '#runtime';
import type { AuditLog } from '../audit/log.js';
import { auditLogIn } from '../audit/open.js';
import { type TrustAudit, auditTrustIn } from '../audit/trust-changes.js';
import { prepareDataFolder } from '../embedded/folder.js';
import { encode, tryDecode } from '../format.js';
import type { Redis } from '../redis/connect.js';
import { RETRY, untilCommitted } from '../table/table.js';
import { SourceContent } from './content.js';
import { FolderStorage } from './folder-storage.js';
import { RedisStorage } from './redis-storage.js';
import { TrustSnapshot, sameState } from './snapshot.js';
import { type TrustState, after, joinStates } from './state.js';
import type { SourceStatus } from './status.js';
import type { SnapshotStorage } from './storage.js';
import { WantedLists } from './wanted.js';

/**
 * The published trust snapshots. Whoever has seen one remembers it, in memory and in `copy`, and puts back whatever the
 * storage has lost since: so a wipe undoes neither an operator's distrust nor the rollback guard.
 */
export class TrustSnapshots {
  readonly wanted: WantedLists;
  #known = TrustSnapshot.NONE;
  #turn: Promise<unknown> = Promise.resolve();
  #copying: Promise<void> = Promise.resolve();
  #warnedOfCopy = false;

  constructor(
    private readonly storage: SnapshotStorage,
    private readonly copy?: SnapshotStorage,
    private readonly logger: Logger = silentLogger,
    private readonly audit?: TrustAudit,
  ) {
    this.wanted = new WantedLists(storage);
  }

  /** The current snapshot, or `TrustSnapshot.NONE`. One short read while nothing has changed. */
  latest(): Promise<TrustSnapshot> {
    return this.#inTurn(() => untilCommitted(() => this.#refresh()));
  }

  /** Publishes what `change` makes of the current snapshot, unless that is the same. After a lost race it runs again. */
  async update(change: (current: TrustSnapshot) => TrustState): Promise<TrustSnapshot> {
    const attempt = async (): Promise<TrustSnapshot | typeof RETRY> => {
      const current = await this.#refresh();
      if (current === RETRY) {
        return RETRY;
      }
      const state = change(current);
      if (sameState(state, current)) {
        return current;
      }
      await this.audit?.check();
      const next = await this.#publish(new TrustSnapshot(after(current.number), state), current.number);
      if (next !== RETRY) {
        await this.audit?.record(current, next, 'update');
      }
      return next;
    };
    const snapshot = await this.#inTurn(() => untilCommitted(attempt));
    await this.settled();
    return snapshot;
  }

  /** The numbers of the snapshots that are kept, the oldest first. */
  numbers(): Promise<number[]> {
    return this.storage.numbers();
  }

  async get(number: number): Promise<TrustSnapshot | undefined> {
    return number === this.#known.number ? this.#known : this.#load(this.storage, number, [this.#known]);
  }

  async statuses(): Promise<Map<string, SourceStatus>> {
    const statuses = (await this.storage.statuses()).flatMap(
      (text) => tryDecode(text, "A trust source's status") ?? [],
    );
    return new Map((statuses as SourceStatus[]).map((status) => [status.name, status]));
  }

  putStatus(name: string, status: SourceStatus | undefined): Promise<void> {
    return this.storage.putStatus(name, status && encode(status));
  }

  /** Resolves once the copy in the data folder has been written. */
  settled(): Promise<void> {
    return this.#copying;
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const outcome = this.#turn.then(work);
    this.#turn = outcome.catch(() => undefined);
    return outcome;
  }

  async #refresh(): Promise<TrustSnapshot | typeof RETRY> {
    const head = await this.storage.head();
    if (head === this.#known.number && (head !== 0 || this.copy === undefined)) {
      return this.#known;
    }
    const copied = await this.#loadCopy();
    const stored = await this.#loadHead(head, [this.#known, copied]);
    if (stored === RETRY) {
      return RETRY;
    }
    const state = [this.#known, copied].reduce<TrustState>(joinStates, stored);
    const newest = [this.#known, copied].reduce((a, b) => (b.number > a.number ? b : a), stored);
    const snapshot = sameState(state, newest) ? newest : new TrustSnapshot(after(newest.number), state);
    if (snapshot === stored) {
      return this.#remember(stored);
    }
    const restored = await this.#publish(snapshot, head);
    if (restored !== RETRY) {
      this.logger.warn({ snapshot: snapshot.number }, 'the store had lost trust data, which is now restored');
      await this.audit?.record(stored, restored, 'restore').catch((err: unknown) => {
        this.logger.error({ err }, 'that trust data was restored could not be audited');
      });
    }
    return restored;
  }

  /** A snapshot can be pruned or wiped while it is being read. That is no fault if the head has moved. */
  async #loadHead(head: number, near: readonly TrustSnapshot[]): Promise<TrustSnapshot | typeof RETRY> {
    try {
      const snapshot = head === 0 ? TrustSnapshot.NONE : await this.#load(this.storage, head, near);
      if (snapshot === undefined) {
        throw new StartupError(`The trust snapshot ${head} is missing; restore it from a backup`);
      }
      return snapshot;
    } catch (error) {
      if ((await this.storage.head()) === head) {
        throw error;
      }
      return RETRY;
    }
  }

  async #load(
    from: SnapshotStorage,
    number: number,
    near: readonly TrustSnapshot[],
  ): Promise<TrustSnapshot | undefined> {
    const manifest = await from.manifest(number);
    const atHand = new Map(
      near.flatMap(({ contents }) => contents.map((content) => [content.digest, content] as const)),
    );
    const content = async (digest: string): Promise<SourceContent> =>
      atHand.get(digest) ?? SourceContent.load(digest, await from.content(digest));
    return manifest === undefined ? undefined : TrustSnapshot.load(manifest, content);
  }

  async #publish(snapshot: TrustSnapshot, head: number): Promise<TrustSnapshot | typeof RETRY> {
    return (await this.storage.commit(snapshot, head)) ? this.#remember(snapshot) : RETRY;
  }

  #remember(snapshot: TrustSnapshot): TrustSnapshot {
    this.#known = snapshot;
    this.#copying = this.#copying.then(() => this.#saveCopy(snapshot));
    return snapshot;
  }

  // The copy is a safeguard: a data folder that is read-only or damaged must not stop a gateway.
  async #loadCopy(): Promise<TrustSnapshot> {
    try {
      const head = (await this.copy?.head()) ?? 0;
      const isNew = this.copy !== undefined && head !== 0 && head !== this.#known.number;
      return (isNew ? await this.#load(this.copy, head, [this.#known]) : undefined) ?? TrustSnapshot.NONE;
    } catch (error) {
      this.#warnOfCopy(error);
      return TrustSnapshot.NONE;
    }
  }

  async #saveCopy(snapshot: TrustSnapshot): Promise<void> {
    const { copy } = this;
    if (copy) {
      await untilCommitted(async () => {
        const head = await copy.head();
        return head >= snapshot.number || (await copy.commit(snapshot, head)) || RETRY;
      }).catch((error: unknown) => {
        this.#warnOfCopy(error);
      });
    }
  }

  #warnOfCopy(error: unknown): void {
    if (!this.#warnedOfCopy) {
      this.logger.warn({ err: error }, 'no copy of the trust data can be kept in the data folder');
    }
    this.#warnedOfCopy = true;
  }
}

/** In Redis, with a copy in the data folder; or, without `redis`, in the data folder alone. */
export function openTrustSnapshots(
  config: Config,
  redis: Redis | undefined,
  logger?: Logger,
  log: AuditLog = auditLogIn(config, redis),
): TrustSnapshots {
  const audit = auditTrustIn(log, redis ? undefined : () => prepareDataFolder(config.dataDir));
  if (redis === undefined) {
    return new TrustSnapshots(new FolderStorage(join(config.dataDir, 'trust')), undefined, logger, audit);
  }
  // A copy for each Redis and prefix: a test system's roots must never be restored into production.
  const { host, port, db } = redis.options;
  const place = hash('sha256', Buffer.from(JSON.stringify([host, port, db, config.redisPrefix]))).toString('hex', 0, 8);
  const copy = new FolderStorage(join(config.dataDir, `trust-copy-${place}`));
  return new TrustSnapshots(new RedisStorage(redis, config.redisPrefix), copy, logger, audit);
}
