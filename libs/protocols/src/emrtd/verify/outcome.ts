import type { CheckStatus, Warning } from '../../result/index.js';
import type { PassportCheckId, PassportReason, PassportWarningCode } from './codes.js';

export type PassportWarning = Warning<PassportWarningCode>;

/** What one check found. Its reasons are limited to those that codes.ts lists for it. */
export type Outcome<Id extends PassportCheckId> = Found<PassportReason<Id>>;

interface Found<Reason> {
  readonly status: CheckStatus;
  readonly reason?: Reason;
  readonly message: string;
  readonly warnings?: readonly PassportWarning[];
}

export const passed = (message: string): Found<never> => ({ status: 'passed', message });

const withStatus =
  (status: CheckStatus) =>
  <const Reason extends string>(reason: Reason, message: string): Found<Reason> => ({ status, reason, message });

export const failed = withStatus('failed');
export const undecided = withStatus('indeterminate');
export const skipped = withStatus('skipped');

export const warning = (code: PassportWarningCode, message: string): PassportWarning => ({ code, message });

export const NO_SIGNED_MRZ = undecided('no-signed-mrz', 'There is no readable DG1 that matches EF.SOD');

/** `a`, `a and b`, `a, b and c`. */
export function listed(items: readonly string[]): string {
  return items.length < 2 ? items.join('') : `${items.slice(0, -1).join(', ')} and ${items.slice(-1).join('')}`;
}

export function groupNames(numbers: readonly number[]): string {
  return listed(numbers.map((number) => `DG${number}`));
}

export function withWarnings<Found extends object>(found: Found, warnings: readonly PassportWarning[]): Found {
  return Object.assign({}, found, { warnings });
}
