// The reasons and warnings that only a signature card's result carries. docs/signature-cards.md explains each.
import type { CertificateWarningCode, Finding } from '#pki';
import type { Check, Warning } from '../result/index.js';

export const SIGNATURE_REASONS = {
  'device-authentication': [
    'not-authenticated',
    'unknown-issuer',
    'unsupported-algorithm',
    'malformed-certificate',
    'bad-certificate-signature',
    'wrong-certificate-role',
    'serial-number-mismatch',
    'bad-signature',
  ],
  signature: ['bad-signature', 'nothing-signed', 'algorithm-not-allowed', 'signer-not-found', 'wrong-content-type'],
  operation: ['card-rejected-signature'],
} as const;

export const SIGNATURE_WARNINGS = [
  'weak-algorithm',
  'no-descriptors',
  'irregular-descriptors',
  'unreadable-file',
  'log-not-written',
  'card-not-closed',
] as const;

export type Reason<Id extends keyof typeof SIGNATURE_REASONS> = (typeof SIGNATURE_REASONS)[Id][number];
export type SignatureWarning = Warning<(typeof SIGNATURE_WARNINGS)[number] | CertificateWarningCode>;

const SPECS = {
  'device-authentication': 'DIN NI-17.4 §18, Annex D',
  'issuer-chain': 'DIN NI-17.4 §9; RFC 5280 §6',
  revocation: 'RFC 5280 §6.3',
  signature: 'DIN NI-17.4 §14, Annex A',
  operation: 'DIN NI-17.4 §11 to §18',
} as const;

export function check(id: keyof typeof SPECS, finding: Finding): Check {
  return { id, ...finding, spec: SPECS[id] };
}

export const passed = (message: string): Finding<never> => ({ status: 'passed', message });

const withStatus =
  (status: 'failed' | 'indeterminate' | 'skipped') =>
  <const Code extends string>(reason: Code, message: string): Finding<Code> => ({ status, reason, message });

export const failed = withStatus('failed');
export const undecided = withStatus('indeterminate');
export const skipped = withStatus('skipped');
