// Every reason and warning that a passport's result can carry. docs/results.md explains each, and a test holds it to that.
import type { CertificateWarningCode, ChainReason, RevocationReason, SignerReason } from '#pki';
import type { CheckId } from '../../result/index.js';
import { DEPARTURES, type DepartureReason } from '../conformity/departure.js';

/** Lists a union in full: the compiler refuses a code too many, and one too few. */
const allOf = <Code extends string>(codes: Record<Code, unknown>): Code[] => Object.keys(codes) as Code[];

export const PASSPORT_REASONS = {
  'issuer-signature': [
    ...allOf<SignerReason>({
      'bad-signature': 0,
      'digest-mismatch': 0,
      'content-type-mismatch': 0,
      'malformed-attributes': 0,
      'malformed-key': 0,
      'unsupported-algorithm': 0,
    }),
    'wrong-content-type',
    'signer-not-found',
  ],
  'issuer-chain': [
    ...allOf<ChainReason>({
      'unknown-issuer': 0,
      'anchor-out-of-scope': 0,
      'unsupported-algorithm': 0,
      'path-too-complex': 0,
      'anchor-distrusted': 0,
      'anchor-expired': 0,
      'anchor-not-yet-valid': 0,
      'bad-certificate-signature': 0,
      'issuer-name-mismatch': 0,
      'malformed-certificate': 0,
      'unknown-critical-extension': 0,
      'intermediate-expired': 0,
      'intermediate-not-yet-valid': 0,
      'issuer-not-ca': 0,
      'path-too-long': 0,
      'name-not-permitted': 0,
      'signer-distrusted': 0,
      'signer-expired': 0,
      'signer-not-yet-valid': 0,
      'signer-is-ca': 0,
      'wrong-key-usage': 0,
      'wrong-extended-key-usage': 0,
      'signed-outside-key-usage-period': 0,
      'signed-outside-validity': 0,
      'document-type-not-allowed': 0,
      'country-mismatch': 0,
      'state-mismatch': 0,
      'algorithm-not-allowed': 0,
    }),
    'signer-not-found',
  ],
  'issuer-country': ['country-mismatch', 'unknown-state', 'no-issuer-country', 'no-signed-mrz'],
  revocation: [
    ...allOf<RevocationReason>({
      'signer-revoked': 0,
      'issuer-revoked': 0,
      'no-crl': 0,
      'crl-stale': 0,
      'crl-not-yet-valid': 0,
      'crl-unusable': 0,
      'no-chain': 0,
    }),
  ],
  'data-integrity': [
    'hash-mismatch',
    'group-withheld',
    'mandatory-group-not-signed',
    'mandatory-group-missing',
    'mrz-unreadable',
    'unrecognised-file',
  ],
  validity: ['document-expired', 'expiry-unreadable', 'no-signed-mrz'],
  'device-authentication': [
    'proof-wrong',
    'proof-refused',
    'proof-missing',
    'key-withheld',
    'key-not-signed',
    'key-not-verified',
    'key-compromised',
    'proof-unsupported',
    'not-offered',
    'no-chip',
  ],
  downgrade: [
    'card-access-mismatch',
    'card-access-not-signed',
    'pace-avoided',
    'signed-copy-unavailable',
    'no-pace',
    'nothing-to-compare',
  ],
  conformity: allOf<DepartureReason>(DEPARTURES),
  'mrz-match': ['mrz-mismatch', 'no-signed-mrz', 'no-printed-mrz'],
  'requested-data': ['not-obtained'],
} as const satisfies Partial<Record<CheckId, readonly string[]>>;

export type PassportCheckId = keyof typeof PASSPORT_REASONS;
export type PassportReason<Id extends PassportCheckId = PassportCheckId> = (typeof PASSPORT_REASONS)[Id][number];

/** Those of verification. Reading a chip adds its own. */
export const PASSPORT_WARNINGS = [
  ...allOf<CertificateWarningCode>({
    'weak-algorithm': 0,
    'malformed-extension': 0,
    'missing-key-usage': 0,
    'signer-off-profile': 0,
    'issuer-name-differs': 0,
    'anchor-not-ca': 0,
    'anchor-off-profile': 0,
    'signer-is-anchor': 0,
    'issued-outside-key-usage-period': 0,
    'unannounced-name-change': 0,
  }),
  'legacy-content-type',
  'odd-hash-list',
  'com-differs',
  'file-padded',
  'group-not-signed',
  'group-not-read',
  'group-excused',
  'group-undecodable',
  'mrz-check-digit',
  'card-security-not-verified',
  'card-access-unreadable',
  'card-access-not-vouched',
  'proof-not-counted',
  'pace-not-used',
  'record-not-verified',
] as const;

export type PassportWarningCode = (typeof PASSPORT_WARNINGS)[number];
