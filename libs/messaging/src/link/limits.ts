/** The waits of both ends, in milliseconds. Each has a row in docs/limits.md. */
export interface LinkLimits {
  /** A signed event is refused when its time is further than this from the receiver's clock. */
  readonly maxEventAgeMs: number;
  /** How often an agent says that a batch is still running. */
  readonly workingEveryMs: number;
  /** A gateway that waits for answers and hears nothing for this long ends the session `reader-lost`. */
  readonly readerSilenceMs: number;
  /** No batch runs longer: enough for a megabyte on the slowest contactless link, 106 kbit/s. */
  readonly batchMs: number;
  /** No message to a phone is awaited longer: 30 s to connect and 300 s for consent (ISO 18013-5), and a margin. */
  readonly phoneMs: number;
  /** An agent that waits for a command and hears nothing for this long starts again. Kafka fails over in 6 s. */
  readonly gatewaySilenceMs: number;
  /** A gateway forgets a session that it has neither used nor closed for this long. */
  readonly unusedSessionMs: number;
}

export const LINK_LIMITS: LinkLimits = {
  maxEventAgeMs: 60_000,
  workingEveryMs: 2000,
  readerSilenceMs: 10_000,
  batchMs: 120_000,
  phoneMs: 340_000,
  gatewaySilenceMs: 8000,
  unusedSessionMs: 60_000,
};

/** How often an agent repeats each reader's status. */
export const HEARTBEAT_MS = 10_000;
