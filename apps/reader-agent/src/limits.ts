import { HEARTBEAT_MS, type LinkLimits } from '#messaging';
import type { MdocTimeouts } from '#protocols/transport';

/** Times are in milliseconds. Each has a row in docs/reader-agent.md. */
export interface ReaderLimits {
  /** How long a scan, or a nudge, waits for its card. */
  readonly pairingMs: number;
  /** How long a card waits for a scan before it opens a session alone. */
  readonly scanWaitMs: number;
  /** For one APDU. A slow chip takes a few seconds over a 2048-bit key agreement or signature. */
  readonly apduMs: number;
  /** How many times a session is started again for want of a gateway, before the reader gives up. */
  readonly restarts: number;
  readonly restartPauseMs: number;
  readonly heartbeatMs: number;
  /** A QR code that is scanned again is ignored while its session runs, and for this long after. */
  readonly rescanMs: number;
  /** In place of the waits of ISO 18013-5. */
  readonly phone?: Partial<MdocTimeouts>;
}

export type AgentLimits = ReaderLimits & LinkLimits;

export const READER_LIMITS: ReaderLimits = {
  pairingMs: 30_000,
  scanWaitMs: 1500,
  apduMs: 10_000,
  restarts: 6,
  restartPauseMs: 500,
  heartbeatMs: HEARTBEAT_MS,
  rescanMs: 3000,
};
