/** One line of the audit log. Its other fields depend on `type`; none is ever personal data. */
export interface AuditRecord {
  readonly version: 1;
  /** For an outcome, the id of its result. */
  readonly id: string;
  readonly time: string;
  readonly type: string;
}

/** Append-only. A record is durable once its promise resolves. */
export interface AuditLog {
  append(record: AuditRecord): Promise<void>;
  /**
   * Appends the record unless one with its id is there, and returns the one that stands. This is what gives a session
   * one outcome when its gateway, a cancellation and a sweep all try to end it.
   */
  appendOnce<R extends AuditRecord>(record: R): Promise<{ record: R; appended: boolean }>;
  /** Says that `appendOnce` will not be called for this id much longer. */
  settle(id: string): Promise<void>;
  /**
   * Every record, oldest first.
   * @param onDamaged Told the position, from 1, of each entry that cannot be read.
   */
  read(onDamaged?: (position: number) => void): AsyncIterable<AuditRecord>;
  /** Rejects when a record could not be appended now, as far as that can be told without appending one. */
  check(): Promise<void>;
}
