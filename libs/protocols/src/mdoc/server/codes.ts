// The reasons and warnings that server retrieval adds to those of an mdoc. The manual explains each.
import type { CheckStatus } from '../../result/index.js';
import type { MdocCheckId, MdocReason } from '../verify/codes.js';

export const SERVER_REASONS = {
  'issuer-signature': ['token-unsigned', 'algorithm-not-allowed', 'critical-header'],
  'issuer-chain': ['anchor-of-other-issuer'],
  'data-integrity': ['issuer-mismatch', 'audience-mismatch', 'nonce-mismatch', 'token-not-fresh'],
  validity: ['token-expired', 'token-not-yet-valid', 'token-undated'],
  'device-authentication': ['token-only'],
} as const;

export const SERVER_WARNINGS = ['possession-not-proven', 'retrieval-fallback'] as const;

export type ServerReason<Id extends MdocCheckId = MdocCheckId> =
  MdocReason<Id> | (Id extends keyof typeof SERVER_REASONS ? (typeof SERVER_REASONS)[Id][number] : never);

export interface ServerOutcome<Id extends MdocCheckId> {
  readonly status: CheckStatus;
  readonly reason?: ServerReason<Id>;
  readonly message: string;
}
