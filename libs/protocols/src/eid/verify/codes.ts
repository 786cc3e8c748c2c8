// Every reason and warning that an eID card's result can carry. docs/results.md explains each, and a test holds it to that.
import type { PassportReason, PassportWarningCode } from '../../emrtd/verify/codes.js';
import type { Check, CheckId, CheckStatus, Warning } from '../../result/index.js';

/** Beside those of the document signer, which are a passport's. */
export const EID_REASONS = {
  'issuer-signature': [],
  'issuer-chain': [],
  'issuer-country': [
    'country-mismatch',
    'unknown-state',
    'no-issuer-country',
    'cvca-of-other-state',
    'no-issuing-state',
    'not-read',
  ],
  revocation: [
    'card-revoked',
    'no-block-list',
    'block-list-stale',
    'no-sector-key',
    'no-revocation-id',
    'card-not-current',
    'not-read',
  ],
  'data-integrity': ['hash-mismatch', 'integrity-uncertain', 'not-read'],
  validity: ['document-expired', 'validity-unconfirmed', 'not-read'],
  'device-authentication': [
    'proof-wrong',
    'proof-refused',
    'proof-unsupported',
    'key-not-verified',
    'key-compromised',
    'not-attempted',
  ],
  downgrade: ['card-access-mismatch', 'signed-copy-unavailable'],
  'requested-data': [
    'value-not-accepted',
    'element-withheld',
    'element-unusable',
    'no-elements',
    'nothing-requested',
    'not-read',
  ],
  operation: ['not-performed'],
} as const satisfies Partial<Record<CheckId, readonly string[]>>;

export const EID_WARNINGS = [
  'block-list-not-checked',
  'defect-declared',
  'group-absent',
  'group-rewritten',
  'hashes-unreadable',
  'card-access-not-vouched',
  'privileged-key-unavailable',
] as const;

export type EidCheckId = keyof typeof EID_REASONS;
type OfSigner = 'issuer-signature' | 'issuer-chain' | 'revocation';
type Reason<Id extends EidCheckId> =
  (typeof EID_REASONS)[Id][number] | (Id extends OfSigner ? PassportReason<Id> : never);

export type EidWarning = Warning<(typeof EID_WARNINGS)[number] | PassportWarningCode>;

/** What one check found. */
export interface Outcome<Id extends EidCheckId> {
  readonly status: CheckStatus;
  readonly reason?: Reason<Id>;
  readonly message: string;
}

export type Outcomes = { readonly [Id in EidCheckId]?: Outcome<Id> };

/** In the order of the result. */
const SPECS: Record<EidCheckId, string> = {
  'issuer-signature': 'BSI TR-03110-2 §2.3.3',
  'issuer-chain': 'BSI TR-03110-2 §2.3.3',
  'issuer-country': 'ICAO 9303-11 §5.1.1',
  revocation: 'BSI TR-03110-3 §2.7, RFC 5280 §6.3',
  'data-integrity': 'BSI TR-03110-3 A.1.1.6',
  validity: 'BSI TR-03110-3 A.6.5.3',
  'device-authentication': 'BSI TR-03110-3 A.4',
  downgrade: 'BSI TR-03110-2 §2.3.4',
  'requested-data': 'BSI TR-03110-3 A.6.5, TR-03110-4 §2.2.3',
  operation: 'BSI TR-03110-3 B.6',
};

export function checksOf(outcomes: Outcomes): Check[] {
  return (Object.keys(SPECS) as EidCheckId[]).flatMap((id) => {
    const outcome = outcomes[id];
    if (outcome === undefined) {
      return [];
    }
    const { status, reason, message } = outcome;
    return { id, status, ...(reason && { reason }), message, spec: SPECS[id] };
  });
}
