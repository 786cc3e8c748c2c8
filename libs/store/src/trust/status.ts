import type { TrustProblemCode } from '#pki';
import type { OutboundErrorCode, Validators } from '#runtime';
import type { SourceOrigin } from './state.js';

export interface SourceProblem {
  readonly code: TrustProblemCode | OutboundErrorCode;
  readonly message: string;
  /** Whether it makes the source `refused` or `down`. Otherwise it is a remark. */
  readonly serious: boolean;
}

/** How the last reading of a source went. It is no part of a snapshot, and losing it only makes the source due. */
export interface SourceStatus {
  readonly name: string;
  readonly origin: SourceOrigin;
  readonly location: string;
  readonly outcome: 'ok' | 'refused' | 'down';
  readonly problems: readonly SourceProblem[];
  readonly checkedAt: number;
  readonly succeededAt?: number;
  /** Absent for a file that was copied once. */
  readonly dueAt?: number;
  /** Readings in a row that found it down. */
  readonly failures: number;
  /** A digest of all that the outcome rested on besides the download. `validators` hold only while it is the same. */
  readonly basis: string;
  readonly validators?: Validators;
}
