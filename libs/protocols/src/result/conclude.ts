import { randomUUID } from 'node:crypto';
import { type Aborted, abortMessage } from './aborted.js';
import { PROFILES, type Profile, decideVerdict } from './profile.js';
import type { Check, DocumentKind, Result, Stats, Warning } from './result.js';

/** What a result records of the circumstances in which it was reached. */
export interface Circumstances {
  /** A new UUID by default. */
  readonly id?: string;
  readonly at: Date;
  readonly profile?: Profile;
  readonly trust: { readonly snapshot?: number };
}

export interface Findings<Data> {
  readonly checks: readonly Check[];
  readonly warnings: readonly Warning[];
  readonly data: Data;
}

function recordOf({ at, profile, trust }: Circumstances): Pick<Result, 'profile' | 'verifiedAt' | 'trustSnapshot'> {
  return {
    profile: (profile ?? PROFILES.default).name,
    verifiedAt: at.toISOString(),
    trustSnapshot: trust.snapshot ?? null,
  };
}

export function concludedResult<Data>(
  kind: DocumentKind,
  { checks, warnings, data }: Findings<Data>,
  stats: Stats,
  circumstances: Circumstances,
): Result<Data> {
  const verdict = decideVerdict(checks, circumstances.profile ?? PROFILES.default);
  const id = circumstances.id ?? randomUUID();
  return { id, kind, verdict, checks, warnings, data, stats, ...recordOf(circumstances) };
}

export function abortedResult(
  kind: DocumentKind,
  { reason, detail }: Aborted,
  stats: Stats,
  circumstances: Circumstances,
): Result<Record<string, never>> {
  const id = circumstances.id ?? randomUUID();
  const message = abortMessage(reason, kind, detail);
  const nothingFound = { checks: [], warnings: [], data: {} };
  return { id, kind, verdict: 'aborted', reason, message, ...nothingFound, stats, ...recordOf(circumstances) };
}
