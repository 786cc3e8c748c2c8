import { attempt } from '../attempt.js';
import { toHex } from '../bytes.js';
import { FormatError } from '../errors.js';
import { type SignatureAlgorithm, describeKey } from '../keys/index.js';
import type { Certificate, Crl, Signed } from './types.js';

/** Plain JSON: bytes are upper-case hex, times ISO 8601. */
export interface CertificateDescription {
  readonly subject: string;
  readonly issuer: string;
  readonly country?: string;
  readonly serialNumber: string;
  readonly notBefore: string;
  readonly notAfter: string;
  readonly key: string;
  readonly signatureAlgorithm: string;
  readonly fingerprint: string;
  readonly keyFingerprint: string;
  readonly ca: boolean;
  readonly subjectKeyId?: string;
  readonly authorityKeyId?: string;
  readonly keyUsage?: readonly string[];
  readonly extendedKeyUsage?: readonly string[];
  readonly privateKeyUsagePeriod?: { readonly notBefore?: string; readonly notAfter?: string };
  readonly documentTypes?: readonly string[];
  readonly crlDistributionPoints?: readonly string[];
}

export interface CrlDescription {
  readonly issuer: string;
  readonly country?: string;
  readonly thisUpdate: string;
  readonly nextUpdate?: string;
  readonly number?: string;
  readonly signatureAlgorithm: string;
  readonly fingerprint: string;
  readonly authorityKeyId?: string;
  readonly unusable?: string;
  readonly revoked: readonly { readonly serialNumber: string; readonly revokedAt: string; readonly reason?: string }[];
}

const SCHEMES: Record<SignatureAlgorithm['scheme'], string> = {
  'rsa-pkcs1': 'RSA',
  'rsa-pss': 'RSA-PSS',
  dsa: 'DSA',
  ecdsa: 'ECDSA',
  eddsa: 'EdDSA',
};

function orCause(read: () => string): string {
  const text = attempt(read);
  return text instanceof FormatError ? `unreadable: ${text.message}` : text;
}

function describeAlgorithm(signed: Signed): string {
  return orCause(() => {
    const algorithm = signed.signatureAlgorithm;
    const digest = 'hash' in algorithm ? ` with ${algorithm.hash.toUpperCase().replace(/\d+/, '-$&')}` : '';
    return SCHEMES[algorithm.scheme] + digest;
  });
}

/** Absent fields are left out, so that the value equals itself after a trip through JSON. */
function compact<T extends object>(value: T): T {
  return Object.fromEntries(Object.entries(value).filter(([, field]) => field !== undefined)) as T;
}

/** The lists are the certificate's own, which later documents share, and a caller may change its result. */
function copyOf(description: CertificateDescription): CertificateDescription {
  const copy = { ...description };
  for (const list of ['keyUsage', 'extendedKeyUsage', 'documentTypes', 'crlDistributionPoints'] as const) {
    const items = copy[list];
    if (items) {
      copy[list] = items.slice();
    }
  }
  if (copy.privateKeyUsagePeriod) {
    copy.privateKeyUsagePeriod = { ...copy.privateKeyUsagePeriod };
  }
  return copy;
}

function describe(certificate: Certificate): CertificateDescription {
  const { subjectKeyId, authorityKeyId, privateKeyUsagePeriod: period, ...extensions } = certificate.extensions;
  return compact({
    subject: certificate.subject.text,
    issuer: certificate.issuer.text,
    country: certificate.subject.country,
    serialNumber: toHex(certificate.serialNumber),
    notBefore: certificate.notBefore.toISOString(),
    notAfter: certificate.notAfter.toISOString(),
    key: orCause(() => describeKey(certificate.publicKey)),
    signatureAlgorithm: describeAlgorithm(certificate),
    fingerprint: certificate.fingerprint,
    keyFingerprint: certificate.keyFingerprint,
    ca: extensions.basicConstraints?.ca ?? false,
    subjectKeyId: subjectKeyId && toHex(subjectKeyId),
    authorityKeyId: authorityKeyId && toHex(authorityKeyId),
    keyUsage: extensions.keyUsage,
    extendedKeyUsage: extensions.extendedKeyUsage,
    privateKeyUsagePeriod:
      period && compact({ notBefore: period.notBefore?.toISOString(), notAfter: period.notAfter?.toISOString() }),
    documentTypes: extensions.documentTypes,
    crlDistributionPoints: extensions.crlDistributionPoints?.uris,
  });
}

const descriptions = new WeakMap<Certificate, CertificateDescription>();

/** Never throws: a key or an algorithm that is not supported is described as such. */
export function describeCertificate(certificate: Certificate): CertificateDescription {
  const description = descriptions.get(certificate) ?? describe(certificate);
  descriptions.set(certificate, description);
  return copyOf(description);
}

export function describeCrl(crl: Crl): CrlDescription {
  return compact({
    issuer: crl.issuer.text,
    country: crl.issuer.country,
    thisUpdate: crl.thisUpdate.toISOString(),
    nextUpdate: crl.nextUpdate?.toISOString(),
    number: crl.number?.toString(),
    signatureAlgorithm: describeAlgorithm(crl),
    fingerprint: crl.fingerprint,
    authorityKeyId: crl.authorityKeyId && toHex(crl.authorityKeyId),
    unusable: crl.unusable,
    revoked: Array.from(crl.entries(), ({ serialNumber, revokedAt, reason }) =>
      compact({ serialNumber: toHex(serialNumber), revokedAt: revokedAt.toISOString(), reason }),
    ),
  });
}
