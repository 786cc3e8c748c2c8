import type { AbortReason } from './aborted.js';

export type DocumentKind = 'passport' | 'eid' | 'mdoc' | 'signature-card';
export type Verdict = 'valid' | 'invalid' | 'indeterminate' | 'aborted';
/** `indeterminate`: could not be decided. `skipped`: does not apply. */
export type CheckStatus = 'passed' | 'failed' | 'indeterminate' | 'skipped';

export type CheckId =
  | 'issuer-signature'
  | 'issuer-chain'
  | 'issuer-country'
  | 'revocation'
  | 'data-integrity'
  | 'validity'
  | 'device-authentication'
  | 'downgrade'
  | 'conformity'
  | 'mrz-match'
  | 'requested-data'
  | 'signature'
  | 'operation';

/** Nothing in a check or a warning is personal: both go to the audit log. */
export interface Check<Reason extends string = string> {
  readonly id: CheckId;
  readonly status: CheckStatus;
  /** A stable code, given unless the check passed. */
  readonly reason?: Reason;
  readonly message: string;
  /** The clause that asks for the check. */
  readonly spec: string;
}

/** A harmless departure from the standard. It changes no verdict. */
export interface Warning<Code extends string = string> {
  readonly code: Code;
  readonly message: string;
}

export interface Stats {
  readonly durationMs: number;
  /** Batches sent to the reader. */
  readonly roundTrips: number;
  readonly apdus: number;
}

/** How an mdoc's data was asked of its issuer's server (ISO 18013-5 §8.3.3.2). None of it is personal. */
export interface ServerRetrievalRecord {
  readonly method: 'webapi' | 'oidc';
  /** Its name in the configuration. */
  readonly issuer: string;
  readonly tokenFrom: 'engagement' | 'device-response' | 'caller';
}

/** The outcome for any kind of document. It is plain JSON. */
export interface Result<Data = unknown> {
  readonly id: string;
  readonly kind: DocumentKind;
  readonly verdict: Verdict;
  /** Why the session did not finish; only when `aborted`. */
  readonly reason?: AbortReason;
  /** What the person at the reader should do; only when `aborted`. */
  readonly message?: string;
  readonly checks: readonly Check[];
  readonly warnings: readonly Warning[];
  /** The decoded fields: the only personal part of a result. */
  readonly data: Data;
  readonly stats: Stats;
  readonly profile: string;
  /** The time at which validity was judged, in ISO 8601. */
  readonly verifiedAt: string;
  /** The number of the trust snapshot that was used; `null` when trust came from files. */
  readonly trustSnapshot: number | null;
  /** Only when the outcome is that of a call to the issuer's server. */
  readonly serverRetrieval?: ServerRetrievalRecord;
}
