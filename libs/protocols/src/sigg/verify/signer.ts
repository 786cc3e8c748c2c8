// The holder's X.509 certificate, judged against the anchors for signature cards.
import {
  type Certificate,
  type Finding,
  type TrustStore,
  describeCertificate,
  signatureCardProfile,
  validateCertificate,
} from '#pki';
import type { Check, LegacyAlgorithm } from '../../result/index.js';
import { type SignatureWarning, check } from '../codes.js';
import type { SignatureCardData } from '../types.js';
import { type AlgorithmPolicy, legacyOfCertificate, legacyOfKey } from './policy.js';

export interface Judge {
  readonly trust: TrustStore;
  readonly at: Date;
  readonly policy: AlgorithmPolicy;
}

export interface JudgedSigner {
  readonly certificate: Certificate;
  /** The holder's first. */
  readonly path: readonly Certificate[];
  /** The old algorithms that the path uses. */
  readonly legacy: readonly LegacyAlgorithm[];
  readonly checks: readonly Check[];
  readonly warnings: readonly SignatureWarning[];
  readonly data: Pick<SignatureCardData, 'signer' | 'certificates'>;
}

/** Checks go to the audit log. This certificate is a person's, so its dates and its claimed issuer stay out of them. */
const IMPERSONAL = new Map([
  ['signer-expired', 'The signature certificate has expired'],
  ['signer-not-yet-valid', 'The signature certificate is not valid yet'],
  ['signer-revoked', 'The signature certificate is revoked'],
  ['unknown-issuer', 'The signature certificate was not issued under an anchor for signature cards'],
]);

function impersonal(finding: Finding): Finding {
  return { ...finding, message: IMPERSONAL.get(finding.reason ?? '') ?? finding.message };
}

/** @param others Untrusted certificates that may lie on its path. */
export function judgeSigner(certificate: Certificate, others: readonly Certificate[], judge: Judge): JudgedSigner {
  const { trust, at, policy } = judge;
  const profile = signatureCardProfile(policy.allowed.filter((one) => one !== '3des'));
  const validation = validateCertificate(certificate, { trust, at, profile, intermediates: others });
  const { chain, revocation, anchor } = validation;
  const distinct = new Map([certificate, ...others].map((one) => [one.fingerprint, one]));
  const path = anchor ? validation.path : [...distinct.values()];
  // An anchor is trusted for its key, whatever its own signature.
  const legacy = validation.path.flatMap((one) =>
    (one === anchor?.certificate ? legacyOfKey : legacyOfCertificate)(one),
  );
  return {
    certificate,
    path,
    legacy,
    checks: [check('issuer-chain', impersonal(chain)), check('revocation', impersonal(revocation))],
    // The policy gives one warning for all weak algorithms.
    warnings: validation.warnings.filter(({ code }) => code !== 'weak-algorithm'),
    data: { signer: describeCertificate(certificate), certificates: path.map(({ raw }) => raw.toString('base64')) },
  };
}
