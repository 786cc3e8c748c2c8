import type { Result } from '#protocols';
import type { AuditLog, AuditRecord } from '#store';
import type { Metrics } from '../metrics.js';
import { Refusal } from '../refusal.js';
import { within } from '../timing.js';
import { documentNumberOf } from './pseudonym.js';

const WRITE_TIMEOUT_MS = 10_000;
/** How long one failed write keeps the gateway from being ready. */
const UNREADY_MS = 5000;
const PUBLISHED_KEPT = 2000;

/** Writes a record to the audit log and then to the audit topic. Rejects with `unavailable` unless both have it. */
export class Auditor {
  #failedAt = -Infinity;
  #canSign = true;
  readonly #published = new Map<string, Promise<void>>();

  constructor(
    private readonly log: AuditLog,
    private readonly publish: (record: AuditRecord) => Promise<void>,
    private readonly metrics: Metrics,
    private readonly pseudonymProfiles: readonly string[] = [],
  ) {}

  write(record: AuditRecord): Promise<void> {
    return this.#guard(async () => this.#publish(await this.log.append(record)));
  }

  /** Returns the record that stands for this id. An earlier one is published again: its writer may have died. */
  writeOnce<R extends AuditRecord>(record: R): Promise<{ record: R; appended: boolean }> {
    return this.#guard(async () => {
      const standing = await this.log.appendOnce(record);
      await this.#publish(standing.record);
      return standing;
    });
  }

  /** Publishes an entry of the log, unless this gateway has just done so. */
  ensurePublished(entry: AuditRecord): Promise<void> {
    return within(WRITE_TIMEOUT_MS, this.#published.get(entry.id) ?? this.#publish(entry));
  }

  /** The field for a result's record, where its profile allows one. Its `data` must be only what may be retained. */
  pseudonymOf(result: Result): { pseudonym?: string } {
    const number = this.pseudonymProfiles.includes(result.profile) ? documentNumberOf(result) : undefined;
    return { pseudonym: this.log.keys?.pseudonyms(number ?? '')[0] };
  }

  async checkpoint(): Promise<void> {
    try {
      await within(WRITE_TIMEOUT_MS, this.log.checkpoint());
      this.#canSign = true;
    } catch (error) {
      this.#canSign = false;
      this.metrics.auditFailures.add(1);
      throw error;
    }
  }

  settle(id: string): Promise<void> {
    return this.log.settle(id);
  }

  async check(): Promise<void> {
    await this.log.check();
    if (!this.#canSign) {
      await this.checkpoint();
    }
    if (Date.now() - this.#failedAt < UNREADY_MS) {
      throw new Error('An audit write has just failed');
    }
  }

  #publish(record: AuditRecord): Promise<void> {
    const published = this.publish(record);
    published.catch(() => this.#published.delete(record.id));
    if (this.#published.set(record.id, published).size > PUBLISHED_KEPT) {
      const [oldest = ''] = this.#published.keys();
      this.#published.delete(oldest);
    }
    return published;
  }

  async #guard<T>(write: () => Promise<T>): Promise<T> {
    const started = performance.now();
    try {
      return await within(WRITE_TIMEOUT_MS, write());
    } catch (cause) {
      this.#failedAt = Date.now();
      this.metrics.auditFailures.add(1);
      throw new Refusal('unavailable', 'The audit record could not be written, so no result is given.', {}, { cause });
    } finally {
      this.metrics.auditDuration.record((performance.now() - started) / 1000);
    }
  }
}
