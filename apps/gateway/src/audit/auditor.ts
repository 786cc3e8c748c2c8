import type { AuditLog, AuditRecord } from '#store';
import type { Metrics } from '../metrics.js';
import { Refusal } from '../refusal.js';
import { within } from '../timing.js';

const WRITE_TIMEOUT_MS = 10_000;
/** How long one failed write keeps the gateway from being ready. */
const UNREADY_MS = 5000;

/** Writes a record to the audit log and then to the audit topic. Rejects with `unavailable` unless both have it. */
export class Auditor {
  #failedAt = -Infinity;

  constructor(
    private readonly log: AuditLog,
    private readonly publish: (record: AuditRecord) => Promise<void>,
    private readonly metrics: Metrics,
  ) {}

  write(record: AuditRecord): Promise<void> {
    return this.#guard(async () => {
      await this.log.append(record);
      await this.publish(record);
    });
  }

  /** Returns the record that stands for this id. An earlier one is published again: its writer may have died. */
  writeOnce<R extends AuditRecord>(record: R): Promise<{ record: R; appended: boolean }> {
    return this.#guard(async () => {
      const standing = await this.log.appendOnce(record);
      await this.publish(standing.record);
      return standing;
    });
  }

  settle(id: string): Promise<void> {
    return this.log.settle(id);
  }

  async check(): Promise<void> {
    await this.log.check();
    if (Date.now() - this.#failedAt < UNREADY_MS) {
      throw new Error('An audit write has just failed');
    }
  }

  async #guard<T>(write: () => Promise<T>): Promise<T> {
    try {
      return await within(WRITE_TIMEOUT_MS, write());
    } catch (cause) {
      this.#failedAt = Date.now();
      this.metrics.auditFailures.add(1);
      throw new Refusal('unavailable', 'The audit record could not be written, so no result is given.', {}, { cause });
    }
  }
}
