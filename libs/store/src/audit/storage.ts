/** A line to append. */
export interface Addition {
  readonly line: string;
  /** Of the record; for a checkpoint, of the record that it follows. */
  readonly seq: number;
  readonly isCheckpoint: boolean;
  /** The id under which `standing` must find it. */
  readonly once?: string;
}

/** The end of the log, as one attempt to extend it sees it. */
export interface LogEnd {
  newestFirst(): AsyncIterable<string>;
  /** By id, the lines of those records that are already there. */
  standing(ids: readonly string[]): Promise<Map<string, string>>;
}

/** The little that a backend has to provide. */
export interface AuditStorage {
  /** Appends what `plan` returns, durably; or nothing, and returns false, when another writer came between. */
  extend(plan: (end: LogEnd) => Promise<readonly Addition[]>): Promise<boolean>;
  /** Oldest first. With `from`, it starts at that record or a little before. */
  lines(from?: number): AsyncIterable<string>;
  /** Deletes everything before this record. */
  trim(before: number): Promise<void>;
  settle(id: string): Promise<void>;
  check(): Promise<void>;
}
