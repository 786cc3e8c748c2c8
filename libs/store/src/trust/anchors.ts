import type { AnchorPurpose, Certificate } from '#pki';
import type { TrustSnapshot } from './snapshot.js';

/** One certificate for one purpose, however many sources give it. */
export interface AnchorSummary {
  readonly fingerprint: string;
  readonly keyFingerprint: string;
  readonly country: string;
  readonly subject: string;
  readonly purpose: AnchorPurpose;
  /** Absent: every document type. */
  readonly docTypes?: readonly string[];
  readonly notBefore: string;
  readonly notAfter: string;
  readonly status: 'trusted' | 'expired' | 'not-yet-valid' | 'distrusted';
  readonly sources: readonly string[];
}

export const anchorId = ({ purpose, fingerprint }: Pick<AnchorSummary, 'purpose' | 'fingerprint'>): string =>
  `${purpose}:${fingerprint}`;

const union = (a: readonly string[], b: readonly string[]): string[] => [...new Set([...a, ...b])].sort();

function statusOf(snapshot: TrustSnapshot, certificate: Certificate, at: Date): AnchorSummary['status'] {
  if (snapshot.distrust.get(certificate.keyFingerprint)?.active) {
    return 'distrusted';
  }
  return at > certificate.notAfter ? 'expired' : at < certificate.notBefore ? 'not-yet-valid' : 'trusted';
}

/** By country, and then by age. */
export function listAnchors(snapshot: TrustSnapshot, at: Date): AnchorSummary[] {
  const anchors = new Map<string, AnchorSummary>();
  for (const { certificate, purpose, docTypes, source } of snapshot.material.anchors) {
    const { fingerprint, keyFingerprint, subject, notBefore, notAfter } = certificate;
    const id = anchorId({ purpose, fingerprint });
    const { docTypes: earlier, sources } = anchors.get(id) ?? { docTypes: [], sources: [] };
    anchors.set(id, {
      fingerprint,
      keyFingerprint,
      country: subject.country ?? '',
      subject: subject.text,
      purpose,
      docTypes: docTypes && earlier && union(earlier, docTypes),
      notBefore: notBefore.toISOString(),
      notAfter: notAfter.toISOString(),
      status: statusOf(snapshot, certificate, at),
      sources: union(sources, [source]),
    });
  }
  const order = ({ country, notBefore, fingerprint }: AnchorSummary): string =>
    `${country} ${notBefore} ${fingerprint}`;
  return [...anchors.values()].sort((a, b) => (order(a) < order(b) ? -1 : 1));
}
