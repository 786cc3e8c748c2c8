import type { Counter } from '@opentelemetry/api';
import type { Logger } from '#runtime';
import { Tasks } from '../timing.js';
import type { Auditor } from './auditor.js';
import { type AuditType, auditRecord } from './records.js';

const WINDOW_MS = 60_000;
const RECORDS_PER_WINDOW = 10;

/**
 * Audits something that a stranger can cause at will. Each cause gets a few records a minute, and the rest of them one
 * record with their count, so that a flood neither fills the log nor hides another cause.
 */
export class BoundedAudit {
  readonly #counts = new Map<string, number>();
  readonly #writes: Tasks;
  #window?: NodeJS.Timeout;

  constructor(
    private readonly type: 'event.dropped' | 'credential.refused',
    private readonly auditor: Auditor,
    private readonly counter: Counter,
    private readonly logger: Logger,
  ) {
    this.#writes = new Tasks(logger);
  }

  /** @param incident Its `cause` comes from a closed list. */
  note(incident: { readonly cause: string } & Record<string, string | undefined>): void {
    const count = (this.#counts.get(incident.cause) ?? 0) + 1;
    this.#counts.set(incident.cause, count);
    this.counter.add(1, { cause: incident.cause });
    this.#window ??= setTimeout(() => void this.flush(), WINDOW_MS).unref();
    if (count <= RECORDS_PER_WINDOW) {
      this.#write(this.type, incident);
    }
  }

  /** Closes the current minute. */
  flush(): Promise<void> {
    clearTimeout(this.#window);
    this.#window = undefined;
    for (const [cause, count] of this.#counts) {
      if (count > RECORDS_PER_WINDOW) {
        this.#write(`${this.type}.more`, { cause, count: count - RECORDS_PER_WINDOW });
      }
    }
    this.#counts.clear();
    return this.#writes.idle();
  }

  #write(type: AuditType, fields: object): void {
    this.logger.warn(fields, type);
    this.#writes.run(`${type} could not be audited`, this.auditor.write(auditRecord(type, fields)));
  }
}
