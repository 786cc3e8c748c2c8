import type { PublicKey, SignatureAlgorithm } from '../keys/index.js';

export interface NameAttribute {
  readonly oid: string;
  /** The text, or `#` and the encoding in hex for a value that is not a string. */
  readonly value: string;
}

/** A distinguished name. */
export interface Name {
  readonly raw: Buffer;
  /** `C=UT, O=Utopia, CN=CSCA`, in the encoded order. Control characters are escaped, so it is safe to print. */
  readonly text: string;
  /** The country code in upper case, escaped like `text`. A name with two has `DE+UT`, which is no state's. */
  readonly country: string | undefined;
  readonly attributes: readonly NameAttribute[];
  /** Equal for two names exactly when they match under RFC 5280 §7.1. */
  readonly key: string;
  /** The same, but blind to the order of the attributes. */
  readonly looseKey: string;
}

/** The kinds of GeneralName that are read. */
export interface GeneralNames {
  readonly names: readonly Name[];
  readonly uris: readonly string[];
}

export interface Extension {
  readonly oid: string;
  readonly critical: boolean;
  readonly value: Buffer;
}

export type KeyUsage =
  | 'digitalSignature'
  | 'nonRepudiation'
  | 'keyEncipherment'
  | 'dataEncipherment'
  | 'keyAgreement'
  | 'keyCertSign'
  | 'cRLSign'
  | 'encipherOnly'
  | 'decipherOnly';

export interface Period {
  readonly notBefore?: Date;
  readonly notAfter?: Date;
}

/** A field is absent when its extension is, and also when that is listed in `malformed`. */
export interface CertificateExtensions {
  readonly all: readonly Extension[];
  /** Extensions of a known type that cannot be decoded, or that appear twice. */
  readonly malformed: readonly Extension[];
  /** The identifiers of critical extensions of no known type. */
  readonly unknownCritical: readonly string[];
  readonly subjectKeyId?: Buffer;
  readonly authorityKeyId?: Buffer;
  readonly keyUsage?: readonly KeyUsage[];
  readonly extendedKeyUsage?: readonly string[];
  readonly basicConstraints?: { readonly ca: boolean; readonly pathLength?: number };
  readonly privateKeyUsagePeriod?: Period;
  readonly subjectAltName?: GeneralNames;
  readonly issuerAltName?: GeneralNames;
  readonly crlDistributionPoints?: GeneralNames;
  /** The document codes that a document signer may sign (ICAO 9303-12): `P`, `ID`. */
  readonly documentTypes?: readonly string[];
  /** A CSCA link certificate announces a new name (ICAO 9303-12). */
  readonly nameChange?: true;
}

/** What certificates and CRLs share. */
export interface Signed {
  readonly raw: Buffer;
  /** SHA-256 of `raw`, in upper-case hex. */
  readonly fingerprint: string;
  readonly issuer: Name;
  /** The signed bytes. */
  readonly tbs: Buffer;
  /** Decoded on first use: throws `FormatError` if it is not supported. */
  readonly signatureAlgorithm: SignatureAlgorithm;
  readonly signature: Buffer;
}

export interface Certificate extends Signed {
  /** 1 to 3. */
  readonly version: number;
  /** The INTEGER's content in its shortest form, so that equal numbers have equal bytes. It may be negative or zero. */
  readonly serialNumber: Buffer;
  readonly subject: Name;
  readonly notBefore: Date;
  readonly notAfter: Date;
  /** The SubjectPublicKeyInfo as it was received. */
  readonly spki: Buffer;
  /** Decoded on first use: throws `FormatError` if it is malformed or not supported. */
  readonly publicKey: PublicKey;
  /** The same for every certificate of one key: see `keyFingerprint`. */
  readonly keyFingerprint: string;
  readonly extensions: CertificateExtensions;
}

export interface CrlEntry {
  /** In the form of a certificate's `serialNumber`. */
  readonly serialNumber: Buffer;
  readonly revokedAt: Date;
  /** The name of the reason code in RFC 5280 §5.3.1, such as `keyCompromise`. */
  readonly reason?: string;
}

/** The issuing distribution point: which certificates a partial CRL speaks of (RFC 5280 §5.2.5). */
export interface CrlScope {
  readonly distributionPoint?: GeneralNames;
  readonly only?: 'end-entities' | 'authorities';
  readonly onlySomeReasons: boolean;
}

export interface Crl extends Signed {
  readonly thisUpdate: Date;
  readonly nextUpdate: Date | undefined;
  readonly number: bigint | undefined;
  readonly authorityKeyId: Buffer | undefined;
  /** A CSCA may list its former names here. */
  readonly issuerAltName: GeneralNames | undefined;
  readonly scope: CrlScope | undefined;
  /** Why the CRL cannot be used (RFC 5280 §5.2, §5.3): it is a delta or indirect, or has an unknown critical extension. */
  readonly unusable: string | undefined;
  /** Whether an entry's serial number may be another issuer's: the CRL is indirect, or its scope cannot be read. */
  readonly indirect: boolean;
  /** The number of revoked certificates. */
  readonly size: number;
  /** Looks a serial number up in constant time. */
  find(serialNumber: Buffer): CrlEntry | undefined;
  entries(): Iterable<CrlEntry>;
}
