import type { CertificateProfile, WeakAlgorithm } from './types.js';

const Purpose = {
  ldsSecurityObject: '2.23.136.1.1.1',
  masterListSigner: '2.23.136.1.1.3',
  deviationListSigner: '2.23.136.1.1.8',
  travelStampSigner: '2.23.136.1.1.9.8.1',
  visaSigner: '2.23.136.1.1.9.8.2',
  biometricsSigner: '2.23.136.1.1.9.8.3',
  defectListSigner: '0.4.0.127.0.7.3.11.2.1.2',
  tlsServer: '1.3.6.1.5.5.7.3.1',
  tlsClient: '1.3.6.1.5.5.7.3.2',
  timeStamping: '1.3.6.1.5.5.7.3.8',
  ocspSigner: '1.3.6.1.5.5.7.3.9',
  mdlSigner: '1.0.18013.5.1.2',
  mdlJws: '1.0.18013.5.1.3',
  mdlReaderAuth: '1.0.18013.5.1.6',
  mdlVical: '1.0.18013.5.1.8',
  mdlTlsClient: '1.0.18013.5.1.9',
};
const MDL_DOC_TYPE = 'org.iso.18013.5.1.mDL';

/** Plain path validation: no key usage is asked of the last certificate. */
export const RFC_5280: CertificateProfile = {
  name: 'certificate',
  spec: 'RFC 5280 §6',
  purpose: 'generic',
  maxIntermediates: 6,
  looseNames: false,
  anchorMaySign: true,
  caMaySign: true,
  keyUsages: [],
  extendedKeyUsage: { rule: 'none-of', oids: [] },
  jurisdiction: 'any',
  signedWithinValidity: false,
};

/** A document signer has no extended key usage; everything else that a CSCA certifies has one. */
export const DOCUMENT_SIGNER: CertificateProfile = {
  name: 'document signer',
  spec: 'ICAO 9303-12',
  purpose: 'csca',
  maxIntermediates: 0,
  looseNames: true,
  anchorMaySign: false,
  caMaySign: false,
  keyUsages: ['digitalSignature'],
  extendedKeyUsage: { rule: 'absent-or-one-of', oids: [Purpose.ldsSecurityObject] },
  jurisdiction: 'country',
  signedWithinValidity: false,
  lenient: true,
};

/** A pinned certificate may sign a list itself, as the German CSCA did in 2019. */
function listSigner(name: string, purpose: string): CertificateProfile {
  return {
    ...DOCUMENT_SIGNER,
    name,
    anchorMaySign: true,
    lenient: false,
    extendedKeyUsage: { rule: 'one-of', oids: [purpose] },
  };
}

export const MASTER_LIST_SIGNER = listSigner('master list signer', Purpose.masterListSigner);
export const DEVIATION_LIST_SIGNER = listSigner('deviation list signer', Purpose.deviationListSigner);
export const DEFECT_LIST_SIGNER: CertificateProfile = {
  ...listSigner('defect list signer', Purpose.defectListSigner),
  spec: 'BSI TR-03129',
};

/** Its certificate has no key usage, and the key purpose that it must have bars it from signing an EF.SOD. */
function lds2Signer(name: string, purpose: string): CertificateProfile {
  return {
    ...DOCUMENT_SIGNER,
    name,
    spec: 'ICAO 9303-12 §7.1.2',
    keyUsages: [],
    extendedKeyUsage: { rule: 'one-of', oids: [purpose] },
    lenient: false,
  };
}

/** By the LDS2 application whose records they sign. The CSCA is that of the state which wrote the record. */
export const LDS2_SIGNERS = {
  'travel-records': lds2Signer('travel stamp signer', Purpose.travelStampSigner),
  'visa-records': lds2Signer('visa signer', Purpose.visaSigner),
  'additional-biometrics': lds2Signer('biometrics signer', Purpose.biometricsSigner),
} as const;

/** No key purpose marks it, so it must be the pin, or be issued by the pin and be marked for no other job. */
export const BLOCK_LIST_SIGNER: CertificateProfile = {
  ...RFC_5280,
  name: 'block list signer',
  spec: 'BSI TR-03129',
  maxIntermediates: 0,
  caMaySign: false,
  keyUsages: ['digitalSignature', 'nonRepudiation'],
  extendedKeyUsage: { rule: 'none-of', oids: Object.values(Purpose) },
};

/**
 * The profile for the X.509 certificate of a signature card's holder.
 *
 * @param weakAlgorithms Those that the path may use: none by default.
 */
export function signatureCardProfile(weakAlgorithms: readonly WeakAlgorithm[] = []): CertificateProfile {
  return {
    name: 'signature certificate',
    spec: 'DIN NI-17.4 §15; RFC 5280 §6',
    purpose: 'signature-ca',
    maxIntermediates: 3,
    looseNames: false,
    anchorMaySign: false,
    caMaySign: false,
    keyUsages: ['nonRepudiation', 'digitalSignature'],
    // A holder's certificate may serve a TLS client too.
    extendedKeyUsage: { rule: 'none-of', oids: Object.values(Purpose).filter((oid) => oid !== Purpose.tlsClient) },
    jurisdiction: 'any',
    signedWithinValidity: true,
    weakAlgorithms,
  };
}

/** An IACA's path length of 0 (table B.1) rules intermediates out; a root without one may have them. */
export const MDL_DOCUMENT_SIGNER: CertificateProfile = {
  name: 'document signer',
  spec: 'ISO/IEC 18013-5 §9.3.3, B.1.4',
  purpose: 'iaca',
  maxIntermediates: 3,
  looseNames: false,
  anchorMaySign: true,
  caMaySign: false,
  keyUsages: ['digitalSignature'],
  extendedKeyUsage: { rule: 'one-of', oids: [Purpose.mdlSigner] },
  jurisdiction: 'country-and-state',
  signedWithinValidity: true,
};

/** Each other document type has a key purpose of its own, so only an IACA's other known jobs are refused. */
const OTHER_MDOC_SIGNER: CertificateProfile = {
  ...MDL_DOCUMENT_SIGNER,
  extendedKeyUsage: {
    rule: 'none-of',
    oids: [
      Purpose.mdlJws,
      Purpose.mdlReaderAuth,
      Purpose.mdlVical,
      Purpose.mdlTlsClient,
      Purpose.tlsServer,
      Purpose.tlsClient,
      Purpose.ocspSigner,
    ],
  },
};

/** The profile for the signer of an mdoc of this type. */
export function mdocSignerProfile(docType: string): CertificateProfile {
  return docType === MDL_DOC_TYPE ? MDL_DOCUMENT_SIGNER : OTHER_MDOC_SIGNER;
}

export const JWS_SIGNER: CertificateProfile = {
  ...MDL_DOCUMENT_SIGNER,
  name: 'JWS signer',
  spec: 'ISO/IEC 18013-5 §9.3.3, B.1.5',
  anchorMaySign: false,
  extendedKeyUsage: { rule: 'one-of', oids: [Purpose.mdlJws] },
};

export const READER_AUTHENTICATION: CertificateProfile = {
  ...JWS_SIGNER,
  name: 'reader certificate',
  spec: 'ISO/IEC 18013-5 §9.3.3, B.1.7',
  purpose: 'reader-ca',
  extendedKeyUsage: { rule: 'one-of', oids: [Purpose.mdlReaderAuth] },
  jurisdiction: 'any',
};

/** Table C.1 asks for nonRepudiation; digitalSignature allows the same operation. */
export const VICAL_SIGNER: CertificateProfile = {
  ...MDL_DOCUMENT_SIGNER,
  name: 'VICAL signer',
  spec: 'ISO/IEC 18013-5 C.1.7.2',
  purpose: 'vical-ca',
  keyUsages: ['nonRepudiation', 'digitalSignature'],
  extendedKeyUsage: { rule: 'one-of', oids: [Purpose.mdlVical] },
  jurisdiction: 'any',
};
