// Every reason and warning that an mdoc's result can carry. The manual explains each, and a test holds it to that.
import type { CertificateWarningCode, ChainReason, RevocationReason } from '#pki';

/** The reasons of each check, beside those of path validation. */
export const MDOC_REASONS = {
  'issuer-signature': [
    'bad-signature',
    'algorithm-key-mismatch',
    'unsupported-algorithm',
    'malformed-key',
    'signer-not-found',
  ],
  'issuer-chain': ['signer-not-found'],
  'issuer-country': [
    'country-mismatch',
    'jurisdiction-mismatch',
    'country-unconfirmed',
    'jurisdiction-unconfirmed',
    'not-disclosed',
  ],
  revocation: [
    'document-revoked',
    'document-suspended',
    'status-unknown',
    'no-status-list',
    'status-list-untrusted',
    'status-list-stale',
    'status-list-unusable',
  ],
  'data-integrity': [
    'hash-mismatch',
    'element-not-signed',
    'duplicate-element',
    'doctype-mismatch',
    'unsupported-algorithm',
  ],
  validity: [
    'mso-expired',
    'mso-not-yet-valid',
    'signed-outside-validity',
    'document-expired',
    'signed-after-expiry',
    'expiry-unreadable',
  ],
  'device-authentication': [
    'proof-wrong',
    'proof-missing',
    'algorithm-key-mismatch',
    'element-not-authorized',
    'malformed-key',
    'proof-unsupported',
    'no-transcript',
    'no-reader-key',
  ],
  'requested-data': [
    'value-not-accepted',
    'element-withheld',
    'element-unusable',
    'document-withheld',
    'holders-differ',
    'no-elements',
    'no-document',
    'unsupported-document',
    'response-error',
  ],
} as const;

export const MDOC_WARNINGS = [
  'cose-tagged',
  'irregular-validity',
  'irregular-element',
  'element-mistyped',
  'element-undecodable',
  'element-not-requested',
  'document-not-requested',
  'document-superseded',
  'document-not-read',
  'two-proofs',
] as const;

export type MdocCheckId = keyof typeof MDOC_REASONS;

interface PathReasons {
  readonly 'issuer-chain': ChainReason;
  readonly revocation: RevocationReason;
}

/** Without a document, every check but `requested-data` is skipped with `no-document`. */
export type MdocReason<Id extends MdocCheckId = MdocCheckId> =
  (typeof MDOC_REASONS)[Id][number] | (Id extends keyof PathReasons ? PathReasons[Id] : never) | 'no-document';

export type MdocWarningCode = (typeof MDOC_WARNINGS)[number] | CertificateWarningCode;
