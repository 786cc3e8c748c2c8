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
  /** How many times a session is started again before the reader shows a failure. A card is tried on after that. */
  readonly restarts: number;
  /** Before the first restart. Later pauses grow to six times this. */
  readonly restartPauseMs: number;
  readonly heartbeatMs: number;
  /** A QR code that is scanned again is ignored while its session runs, and for this long after. */
  readonly rescanMs: number;
  /** While a phone's session runs, what comes into the NFC field this soon after the phone was there is that phone. */
  readonly retapMs: number;
  /** A `valid` that comes later than this after its card has left is not shown: someone else may stand there. */
  readonly lateValidMs: number;
  /** An outcome is shown for this long, and after that for as long as its card stays. */
  readonly outcomeMs: number;
  readonly connectionCheckMs: number;
  /** In place of the waits of ISO 18013-5. */
  readonly phone?: Partial<MdocTimeouts>;
}

export type AgentLimits = ReaderLimits & LinkLimits;

/** It varies by a quarter, so that the readers of a gateway that has failed do not all come back at once. */
export function pauseBefore(restart: number, { restartPauseMs }: ReaderLimits): number {
  return restartPauseMs * Math.min(restart, 6) * (0.75 + Math.random() / 2);
}

export const READER_LIMITS: ReaderLimits = {
  pairingMs: 30_000,
  scanWaitMs: 1500,
  apduMs: 10_000,
  restarts: 6,
  restartPauseMs: 500,
  heartbeatMs: HEARTBEAT_MS,
  rescanMs: 3000,
  retapMs: 2000,
  lateValidMs: 3000,
  outcomeMs: 3000,
  connectionCheckMs: 1000,
};
