import type { Logger } from '#runtime';
import { type AuditEntry, type AuditLog, type DeliveryStore, type Progress, type Retry, isCheckpoint } from '#store';

/** Longer than any one round of deliveries. */
const LEASE_MS = 25_000;
const AT_ONCE = 16;
/** With this many failing, the destination is down, and later entries wait in the log. */
const MAX_RETRIES = 64;
const MAX_SCANNED = 2000;
const MAX_BACKOFF_MS = 600_000;

/** Somewhere that some of the log's entries go. */
export interface Destination {
  /** Its progress is stored under this. */
  readonly id: string;
  /** What it gets when it is first configured. */
  readonly startsAt: 'oldest' | 'next';
  wants(entry: AuditEntry): boolean;
  /** An error can have `retryAfterMs`. */
  deliver(entry: AuditEntry): Promise<void>;
  /** Asked after each failure. True when the entry is to be tried no more. */
  givesUp?(entry: AuditEntry, attempts: number): Promise<boolean>;
}

interface Delivery {
  readonly entry: AuditEntry;
  readonly attempts: number;
}

/** A checkpoint lies between its last record and the next. */
const positionOf = (entry: AuditEntry): number => entry.seq + (isCheckpoint(entry) ? 0.5 : 0);

/**
 * Delivers entries at least once. The log is the queue and the progress is in the store, so a restart loses nothing;
 * a lease keeps two gateways from sending the same. An entry that keeps failing holds up no other.
 */
export class Relay {
  constructor(
    private readonly log: AuditLog,
    private readonly store: DeliveryStore,
    private readonly destination: Destination,
    private readonly logger: Logger,
    private readonly now: () => number = Date.now,
  ) {}

  /** Fixes where a new destination starts. One that is ahead of the log has seen another, and starts this one afresh. */
  async prepare(): Promise<void> {
    const { progress, replace } = await this.store.get(this.destination.id);
    const { seq } = await this.log.head();
    if (!progress || Math.floor(progress.position) > seq) {
      await replace({ position: !progress && this.destination.startsAt === 'next' ? seq : 0, retries: [] });
    }
  }

  /** Goes on until nothing is due. */
  async run(signal?: AbortSignal): Promise<void> {
    for (let more = true; more && !signal?.aborted;) {
      more = await this.#round();
    }
  }

  async #round(): Promise<boolean> {
    const { progress, replace } = await this.store.get(this.destination.id);
    if (!progress) {
      await this.prepare();
      return true;
    }
    const { leasedUntil = 0, retries } = progress;
    if (leasedUntil > this.now()) {
      return false;
    }
    const due = retries.filter(({ dueAt }) => dueAt <= this.now()).slice(0, AT_ONCE);
    const { fresh, position } = await this.#scan(progress);
    if (due.length === 0 && position === progress.position) {
      return false;
    }
    const deliveries = [...(await Promise.all(due.map((retry) => this.#find(retry)))).flat(), ...fresh];
    const leased = { ...progress, leasedUntil: this.now() + LEASE_MS };
    const finish = deliveries.length === 0 ? replace : await replace(leased);
    if (!finish) {
      return false;
    }
    const failed = await Promise.all(deliveries.map((delivery) => this.#attempt(delivery)));
    const waiting = retries.filter((retry) => !due.includes(retry));
    return (await finish({ position, retries: [...waiting, ...failed.flat()] })) !== undefined;
  }

  async #scan({ position: after, retries }: Progress): Promise<{ fresh: Delivery[]; position: number }> {
    const room = Math.min(AT_ONCE, MAX_RETRIES - retries.length);
    const fresh: Delivery[] = [];
    let position = after;
    let durable: number | undefined;
    let scanned = 0;
    for await (const entry of room > 0 ? this.log.entries(Math.floor(after)) : []) {
      if (positionOf(entry) <= position) {
        continue;
      }
      // A file shows a record before it is synced.
      durable ??= (await this.log.head()).seq;
      if (entry.seq > durable || fresh.length >= room || scanned++ >= MAX_SCANNED) {
        break;
      }
      position = positionOf(entry);
      fresh.push(...(this.destination.wants(entry) ? [{ entry, attempts: 0 }] : []));
    }
    return { fresh, position };
  }

  /** Nothing, once retention has deleted the entry. */
  async #find({ position, attempts }: Retry): Promise<Delivery[]> {
    for await (const entry of this.log.entries(Math.floor(position))) {
      if (positionOf(entry) >= position) {
        return positionOf(entry) === position ? [{ entry, attempts }] : [];
      }
    }
    return [];
  }

  async #attempt({ entry, attempts: before }: Delivery): Promise<Retry[]> {
    try {
      await this.destination.deliver(entry);
      return [];
    } catch (err) {
      const attempts = before + 1;
      this.logger.warn({ err, destination: this.destination.id, seq: entry.seq, attempts }, 'A delivery failed');
      if (await this.destination.givesUp?.(entry, attempts)) {
        return [];
      }
      const asked = (err as { retryAfterMs?: number }).retryAfterMs ?? 0;
      const wait = Math.max(asked, 1000 * 2 ** before * (1 + Math.random() / 4));
      return [
        { position: positionOf(entry), attempts, dueAt: Math.round(this.now() + Math.min(wait, MAX_BACKOFF_MS)) },
      ];
    }
  }
}
