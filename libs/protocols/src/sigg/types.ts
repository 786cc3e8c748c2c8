// What callers ask of a signature card, and what they get back. All of it is plain JSON.
import type { CertificateDescription } from '#pki';

/** Annex A §2. `rsa-iso9796-2` is the format with a random number. */
export const SIGNATURE_SCHEMES = ['rsa-pkcs1', 'rsa-iso9796-2', 'dsa', 'ecdsa'] as const;
export type SignatureScheme = (typeof SIGNATURE_SCHEMES)[number];

/** The standard has the first two. A card that signs a digest made outside may take the others. */
export const SIGNATURE_HASHES = ['sha1', 'ripemd160', 'sha256', 'sha384', 'sha512'] as const;
export type SignatureHash = (typeof SIGNATURE_HASHES)[number];

/** Where the data is hashed, §14.1. */
export type Hashing = 'outside' | 'last-round' | 'in-card';

export interface OperationSettings {
  /**
   * Whether card and terminal authenticate each other first (§18). By default they do if there is a `terminal`.
   * `false` is for a private or company desk.
   */
  readonly customerTerminal?: boolean;
  /** Works on this channel, and leaves the card's other applications as they are (§20). */
  readonly logicalChannel?: 1 | 2 | 3;
  /** For cards whose EF.SSD only names a set of descriptors (Annex F, tag 8D): the sets by name, both in hex. */
  readonly descriptorSets?: Readonly<Record<string, string>>;
}

interface ByHolder {
  /** Which reference data of the holder is meant: `pin` by default. */
  readonly holder?: 'pin' | 'biometric';
}

export interface SignRequest extends ByHolder {
  readonly action: 'sign';
  /** What is signed, in base64. */
  readonly data: string;
  /** By default, the first that the card has and the profile allows. */
  readonly scheme?: SignatureScheme;
  readonly hash?: SignatureHash;
  /** X.509 certificates in base64 that the card lacks. Where that is the holder's, it comes first. */
  readonly certificates?: readonly string[];
  /** For the card's log: up to 20 ASCII characters. By default, the start of the data's SHA-256. */
  readonly documentId?: string;
  /** For the card's log: up to 18 ASCII characters. By default, the end of the terminal's serial number. */
  readonly terminalId?: string;
}

export interface VerifyInCardRequest {
  readonly action: 'verify-in-card';
  /** Both in base64. */
  readonly data: string;
  readonly signature: string;
  /** In hex: the name under which the card holds the signer's public key. */
  readonly keyReference: string;
  /** By default the one that the card's descriptor names, or else SHA-1. */
  readonly hash?: SignatureHash;
}

export type SignatureOperation = OperationSettings &
  (
    | { readonly action: 'identify' }
    | SignRequest
    | VerifyInCardRequest
    | (ByHolder & { readonly action: 'read-log' | 'pin-status' | 'change-pin' })
    /** With `keepPin`, only the retry counter is reset. */
    | (ByHolder & { readonly action: 'reset-pin'; readonly keepPin?: boolean })
    /** One to eight ASCII characters. */
    | (ByHolder & { readonly action: 'change-display-message'; readonly message: string })
  );

export type SignatureAction = SignatureOperation['action'];

export interface AtrDescription {
  readonly protocols: readonly string[];
  /** The longest block that the card takes under T=1. */
  readonly ifsc?: number;
  /** In hex, like the fields below. */
  readonly historicalBytes: string;
  readonly chipManufacturer?: string;
  readonly preIssuingData?: string;
  readonly cardServiceData?: string;
  readonly capabilities?: string;
  /** The basic channel included. */
  readonly logicalChannels?: number;
  readonly lifeCycle?: string;
  readonly status?: string;
}

/** A key that the card holds as an anchor for other software. It earns no trust by being there. */
export interface CardRootKey {
  readonly subject: string;
  readonly serialNumber?: string;
  readonly key: string;
  readonly keyFingerprint: string;
}

/** One way in which the card signs. What is absent is left open by the card. */
export interface SignatureFormat {
  readonly scheme?: SignatureScheme;
  readonly hash?: SignatureHash;
  readonly hashing: Hashing;
}

/** What a card says of itself. Nobody has signed it: the holder's certified name is in `signer`. */
export interface SignatureCardDescription {
  /** ICCSN, in hex. */
  readonly serialNumber?: string;
  readonly holderName?: string;
  readonly atr?: AtrDescription;
  /** Those that its descriptors offer. Whether it has a log or a display message, they do not say. */
  readonly actions: readonly SignatureAction[];
  readonly formats: readonly SignatureFormat[];
  readonly pinFormat?: 'ascii' | 'format-2';
  readonly biometric: boolean;
  /** Absent: no limit, or none stated. */
  readonly signaturesPerPin?: number;
  /** From EF.PK.RCA.DS and EF.PK.CA.DS, for `identify`. */
  readonly rootKeys?: readonly CardRootKey[];
}

export interface CardSignature {
  readonly scheme: SignatureScheme;
  readonly hash: SignatureHash;
  /** In base64. For DSA and ECDSA it is r ‖ s. */
  readonly value: string;
  /** The same signature as detached CMS with the certificates, in base64, where CMS has a name for the format. */
  readonly cms?: string;
}

/** One record of EF.PROT (§10.11). Any terminal that had the PIN can have written it. */
export interface SignatureLogEntry {
  /** `2026-03-01T09:30`, in the writer's time zone; as it stands where it is no date. */
  readonly time: string;
  readonly terminalId: string;
  readonly documentId: string;
  readonly counter?: number;
}

export interface PinState {
  /** `unknown`: the card does not say without spending a try. */
  readonly state: 'ready' | 'blocked' | 'unknown';
  readonly triesLeft?: number;
}

export interface SignatureCardData {
  /** `verify` is a verification without a card. */
  readonly action: SignatureAction | 'verify';
  readonly card?: SignatureCardDescription;
  /** The holder's certificate. */
  readonly signer?: CertificateDescription;
  /** In base64: the holder's first, then those above it. */
  readonly certificates?: readonly string[];
  /** Only one that verifies under the holder's certificate. */
  readonly signature?: CardSignature;
  readonly pin?: PinState;
  /** The newest first. */
  readonly log?: readonly SignatureLogEntry[];
}
