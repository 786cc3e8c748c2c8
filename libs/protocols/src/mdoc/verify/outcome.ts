import type { CheckStatus, Warning } from '../../result/index.js';
import { attestedAge } from '../model/age.js';
import { isTable5Identifier } from '../model/mdl.js';
import type { MdocCheckId, MdocReason, MdocWarningCode } from './codes.js';

export { failed, passed, skipped, undecided } from '../../emrtd/verify/outcome.js';

export type MdocWarning = Warning<MdocWarningCode>;

/** What one check found. Its reasons are limited to those that codes.ts lists for it. */
export interface Outcome<Id extends MdocCheckId> {
  readonly status: CheckStatus;
  readonly reason?: MdocReason<Id>;
  readonly message: string;
}

export const warning = (code: MdocWarningCode, message: string): MdocWarning => ({ code, message });

const GRAVITY: Record<CheckStatus, number> = { skipped: 0, passed: 1, indeterminate: 2, failed: 3 };

/** The first of the gravest. */
export function gravest<Found extends { readonly status: CheckStatus }>(
  first: Found,
  ...others: readonly Found[]
): Found {
  return others.reduce((worst, other) => (GRAVITY[other.status] > GRAVITY[worst.status] ? other : worst), first);
}

/** Messages go to the audit log. Which age a wallet attests is personal, and an unknown identifier may be anything. */
export function elementNames(elements: readonly { readonly identifier: string }[]): string {
  const names = elements.map(({ identifier }) =>
    isTable5Identifier(identifier)
      ? identifier
      : attestedAge(identifier) === undefined
        ? 'another element'
        : 'age_over_NN',
  );
  return [...new Set(names)]
    .join(', ')
    .replace(/^another element$/, elements.length > 1 ? 'elements outside Table 5' : 'an element outside Table 5');
}
