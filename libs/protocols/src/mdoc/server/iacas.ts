// Which IACAs are one issuer's. Trust alone would let any state's IACA answer for another's holders.
import type { Anchor, CertificateDescription } from '#pki';

export type IacaName = Pick<CertificateDescription, 'subject' | 'keyFingerprint'>;

const folded = (text: string): string => text.normalize().replace(/[\s:]/g, '').toLowerCase();

export const iacaNameOf = ({ certificate }: Anchor): IacaName => ({
  subject: certificate.subject.text,
  keyFingerprint: certificate.keyFingerprint,
});

/** @param iacas Subjects and key fingerprints, in any letter case, spacing and form of accents. */
export function isAmongIacas({ subject, keyFingerprint }: IacaName, iacas: readonly string[]): boolean {
  // A subject always has a `=`, so none can pass for a fingerprint.
  return iacas.some((one) => folded(one) === folded(one.includes('=') ? subject : keyFingerprint));
}
