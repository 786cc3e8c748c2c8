// The certificates of ISO 18013-5 Annex B: an IACA, its signers, and a reader's.
import {
  type CoseCurveName,
  type CoseSigner,
  type TrustMaterial,
  coseKeySpki,
  coseSigner,
  der,
  encodeTlv,
  generateKeyPair,
  keyPairOf,
  parseCertificate,
  toPem,
} from '#pki';
import { type CertificateOptions, type SpecimenSigner, issueCertificate } from '../pki/certificate.js';
import type { SpecimenKey } from '../pki/keys.js';
import type { NameSpec } from '../pki/names.js';
import { addDays } from '../time.js';

export const MdlKeyPurpose = {
  Signer: '1.0.18013.5.1.2',
  Reader: '1.0.18013.5.1.6',
  Vical: '1.0.18013.5.1.8',
} as const;

const RFC_822_NAME = 0x81;

const CONTACT = {
  crlUrl: 'https://specimen.invalid/iaca.crl',
  extensions: [
    { oid: '2.5.29.18', value: der.sequence(encodeTlv(RFC_822_NAME, Buffer.from('iaca@specimen.invalid'))) },
  ],
};

function keyOn(curve: CoseCurveName): SpecimenKey {
  const { privateKey, publicKey } = generateKeyPair(curve);
  return { type: 'ec', privateKey, spki: coseKeySpki(publicKey) };
}

/** Table B.1 */
export function issueRoot(subject: NameSpec, at: Date, options: CertificateOptions = {}): SpecimenSigner {
  return issueCertificate({
    key: keyOn('P-256'),
    subject,
    notBefore: addDays(at, -730),
    notAfter: addDays(at, 2500),
    basicConstraints: { ca: true, pathLength: 0 },
    keyUsage: ['keyCertSign', 'cRLSign'],
    ...CONTACT,
    ...options,
  });
}

export interface MdocSignerOptions extends CertificateOptions {
  /** P-256 by default. */
  readonly curve?: CoseCurveName;
}

/** Table B.3, which allows 457 days. */
export function issueLeaf(
  root: SpecimenSigner,
  at: Date,
  { curve = 'P-256', ...options }: MdocSignerOptions = {},
): SpecimenSigner {
  const profile: CertificateOptions = {
    keyUsage: ['digitalSignature'],
    extendedKeyUsage: [MdlKeyPurpose.Signer],
    ...CONTACT,
  };
  const subject = { ...root.subject, CN: 'Specimen Document Signer' };
  const period = { notBefore: addDays(at, -90), notAfter: addDays(at, 365) };
  return issueCertificate({ key: keyOn(curve), subject, ...period, ...profile, ...options }, root);
}

export function coseSignerOf({ key, certificate }: SpecimenSigner): CoseSigner {
  return coseSigner(keyPairOf(key.privateKey), [certificate]);
}

export interface ReaderAuthority {
  readonly root: SpecimenSigner;
  /** Signs requests, and carries the reader's certificate. */
  readonly signer: CoseSigner;
  /** The two files that a gateway is configured with. */
  readonly keyPem: string;
  readonly chainPem: string;
  /** What a wallet needs to trust this reader. */
  trust(): TrustMaterial;
}

/** A root and a reader certificate for §9.1.4. */
export function createReaderAuthority({
  at = new Date(),
  ...options
}: MdocSignerOptions & { readonly at?: Date } = {}): ReaderAuthority {
  const root = issueRoot({ C: 'UT', CN: 'Specimen Reader Root' }, at);
  const subject = { C: 'UT', CN: 'Specimen Reader' };
  const reader = issueLeaf(root, at, { subject, extendedKeyUsage: [MdlKeyPurpose.Reader], ...options });
  return {
    root,
    signer: coseSignerOf(reader),
    keyPem: reader.key.privateKey.export({ format: 'pem', type: 'pkcs8' }).toString(),
    chainPem: toPem('CERTIFICATE', reader.certificate),
    trust: () => ({
      anchors: [{ certificate: parseCertificate(root.certificate), purpose: 'reader-ca', source: 'specimen' }],
    }),
  };
}
