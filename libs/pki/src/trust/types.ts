import type { SignerIdentifier } from '../cms/index.js';
import type { HashName } from '../keys/index.js';
import type { StatusList } from '../status/list.js';
import type { Certificate, Crl, KeyUsage } from '../x509/index.js';
import type { BlockList } from './block-lists.js';
import type { TrustStore } from './store.js';

/**
 * `signature-ca` certifies the holders of signature cards; `vical-ca` is the root of a VICAL provider; `generic` serves
 * plain RFC 5280 validation alone.
 */
export type AnchorPurpose = 'csca' | 'iaca' | 'reader-ca' | 'signature-ca' | 'cvca' | 'vical-ca' | 'generic';

export interface Anchor {
  readonly certificate: Certificate;
  readonly purpose: AnchorPurpose;
  /** The mdoc document types that an IACA is trusted for. Absent: all. */
  readonly docTypes?: readonly string[];
  /** Where it came from, for people to read. */
  readonly source: string;
}

export interface TrustMaterial {
  readonly anchors: readonly Anchor[];
  /** Signers' certificates, for documents that do not carry theirs. Being here gives them no trust. */
  readonly signers?: readonly Certificate[];
  /** They need not have been verified: a CRL counts only once its signature verifies under an anchor. */
  readonly crls?: readonly Crl[];
  /** Lists of revoked mdocs. Like a CRL, one counts only once its signature verifies under the document's IACA. */
  readonly statusLists?: readonly StatusList[];
  /** Revoked eID cards, from lists whose signatures the caller has verified. */
  readonly blockLists?: readonly BlockList[];
  /** Entries of lists whose signatures the caller has verified. */
  readonly declaredFaults?: readonly DeclaredFault[];
  /** The `keyFingerprint`s of keys that are never trusted, whichever certificate carries them. */
  readonly distrusted?: readonly string[];
}

/** The fault types of ICAO deviation lists and of BSI TR-03129 defect lists, under common names. */
export type DeclaredFaultKind =
  | 'signer-signature-wrong'
  | 'signer-malformed'
  | 'signer-revoked'
  | 'signer-replaced'
  | 'csca-malformed'
  | 'active-authentication-key-compromised'
  | 'chip-authentication-key-compromised'
  | 'data-group-malformed'
  | 'data-group-hash-wrong'
  | 'sod-signature-wrong'
  | 'com-inconsistent'
  | 'mrz-data-wrong'
  | 'mrz-check-digit-wrong'
  | 'card-security-malformed'
  | 'chip-security-malformed'
  | 'power-down-needed'
  | 'eid-application'
  | 'chip'
  | 'national'
  | 'other';

export type SignerReference =
  | SignerIdentifier
  /** The digest of the whole certificate. */
  | { readonly type: 'digest'; readonly hash: HashName; readonly digest: Buffer };

/** One fault of one entry in a deviation or defect list. Each field that is present narrows the documents it covers. */
export interface DeclaredFault {
  /** A deviation list speaks of its own state's documents alone; a defect list may speak of any state's. */
  readonly list: 'deviation' | 'defect';
  /** The alpha-2 code, in upper case, of the CSCA that the list's signer chains to. */
  readonly country: string;
  /** The only states whose signers a defect list may speak of. Absent: any. */
  readonly countries?: readonly string[];
  /** Absent, in a deviation list: any signer of `country`. */
  readonly signer?: SignerReference;
  /** A document code of one or two letters. */
  readonly documentType?: string;
  readonly issued?: { readonly first: Date; readonly last: Date };
  readonly documentNumbers?: readonly string[];
  readonly kind: DeclaredFaultKind;
  /** The fault's type as the list gives it. */
  readonly oid: string;
  /** The data groups that the parameter names; 20 is EF.SOD and 21 EF.COM. */
  readonly dataGroups?: readonly number[];
  /** The parameter's encoding. */
  readonly parameter?: Buffer;
  readonly description?: string;
  readonly source: string;
}

/** The outcome of one check. Messages name certificates and dates, and nothing of a document's holder. */
export type Finding<Reason extends string = string> =
  | { readonly status: 'passed'; readonly reason?: undefined; readonly message: string }
  | { readonly status: 'failed' | 'indeterminate' | 'skipped'; readonly reason: Reason; readonly message: string };

export type ChainReason =
  // Indeterminate.
  | 'unknown-issuer'
  | 'anchor-out-of-scope'
  | 'unsupported-algorithm'
  | 'algorithm-not-allowed'
  | 'path-too-complex'
  // Failed.
  | 'anchor-distrusted'
  | 'anchor-expired'
  | 'anchor-not-yet-valid'
  | 'bad-certificate-signature'
  | 'issuer-name-mismatch'
  | 'malformed-certificate'
  | 'unknown-critical-extension'
  | 'intermediate-expired'
  | 'intermediate-not-yet-valid'
  | 'issuer-not-ca'
  | 'path-too-long'
  | 'name-not-permitted'
  | 'signer-distrusted'
  | 'signer-expired'
  | 'signer-not-yet-valid'
  | 'signer-is-ca'
  | 'wrong-key-usage'
  | 'wrong-extended-key-usage'
  | 'signed-outside-key-usage-period'
  | 'signed-outside-validity'
  | 'document-type-not-allowed'
  | 'country-mismatch'
  | 'state-mismatch';

export type RevocationReason =
  // Failed.
  | 'signer-revoked'
  | 'issuer-revoked'
  // Indeterminate.
  | 'no-crl'
  | 'crl-stale'
  | 'crl-not-yet-valid'
  | 'crl-unusable'
  | 'no-chain';

export type CertificateWarningCode =
  | 'weak-algorithm'
  | 'malformed-extension'
  | 'missing-key-usage'
  | 'signer-off-profile'
  | 'issuer-name-differs'
  | 'anchor-not-ca'
  | 'anchor-off-profile'
  | 'signer-is-anchor'
  | 'issued-outside-key-usage-period'
  | 'unannounced-name-change';

export interface CertificateWarning {
  readonly code: CertificateWarningCode;
  readonly message: string;
}

/** `short-rsa` is under 2048 bits and `short-ec` under 224; `dsa` is of any length. */
export type WeakAlgorithm = 'sha1' | 'ripemd160' | 'short-rsa' | 'short-ec' | 'dsa';

/** What a purpose asks of a certificate and its path, on top of RFC 5280. */
export interface CertificateProfile {
  /** What messages call the certificate: `document signer`. */
  readonly name: string;
  readonly spec: string;
  /** The only anchors that count. */
  readonly purpose: AnchorPurpose;
  /** Certificates between the anchor and the signer. */
  readonly maxIntermediates: number;
  /** Whether an issuer's name may differ in the order of its attributes. */
  readonly looseNames: boolean;
  /** Whether an anchor may itself be the signer, without a signer's key usages. */
  readonly anchorMaySign: boolean;
  /** Whether the signer may be a certification authority. */
  readonly caMaySign: boolean;
  /** The signer needs one of these. Empty: any. */
  readonly keyUsages: readonly KeyUsage[];
  /** What the signer's extended key usage must be. It tells apart the signers of one authority. */
  readonly extendedKeyUsage: {
    readonly rule: 'one-of' | 'absent-or-one-of' | 'none-of';
    readonly oids: readonly string[];
  };
  /** What the signer's name must share with the anchor's. */
  readonly jurisdiction: 'any' | 'country' | 'country-and-state';
  /** Whether `signedAt` must lie within the certificate's validity. */
  readonly signedWithinValidity: boolean;
  /** Whether harmless departures in the key usages, and a signing time near the key's period, only warn. */
  readonly lenient?: boolean;
  /** The only weak algorithms that the path may use. Absent: any. Either way, one that is used gives a warning. */
  readonly weakAlgorithms?: readonly WeakAlgorithm[];
}

export interface ValidationOptions {
  readonly trust: TrustStore;
  readonly at: Date;
  readonly profile: CertificateProfile;
  /** Untrusted certificates that may lie on the path, or sign its CRLs. */
  readonly intermediates?: readonly Certificate[];
  /** The claimed time of signing (CMS signingTime, an MSO's `signed`), for the key's usage period. */
  readonly signedAt?: Date;
  /** The day of issue (DG12), which need not be the day of signing. Outside the key's usage period, it warns. */
  readonly issuedOn?: Date;
  /** The MRZ's document code (`P`, `P<`, `ID`), for the signer's list of document types. */
  readonly documentCode?: string;
  /** The mdoc's docType. An anchor with `docTypes` counts only for those. */
  readonly docType?: string;
}

export interface Validation {
  readonly chain: Finding<ChainReason>;
  readonly revocation: Finding<RevocationReason>;
  /** Present when every signature from it down to the certificate verifies, even if `chain` fails for another reason. */
  readonly anchor?: Anchor;
  /** The certificate first, the anchor's last. Without an anchor, the certificate alone. */
  readonly path: readonly Certificate[];
  readonly warnings: readonly CertificateWarning[];
}
