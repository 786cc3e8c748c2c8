import type { HashName, SignatureAlgorithm } from '../keys/index.js';
import type { Certificate, Name } from '../x509/index.js';

/** RFC 5652 §5.3. `serialNumber` has the form of a certificate's. */
export type SignerIdentifier =
  | { readonly type: 'issuer-serial'; readonly issuer: Name; readonly serialNumber: Buffer }
  | { readonly type: 'key-id'; readonly keyId: Buffer };

export interface SignedAttributes {
  /** What the signature covers: the attributes as they were received, with the tag of a SET. */
  readonly signedBytes: Buffer;
  readonly contentType: string | undefined;
  readonly messageDigest: Buffer | undefined;
  /** Whether a type appears twice, or one of those that we read has other than one value. */
  readonly ambiguous: boolean;
}

export interface SignerInfo {
  readonly id: SignerIdentifier;
  /** `undefined` when it is not supported; `verifySigner` then says so. */
  readonly digestAlgorithm: HashName | undefined;
  /** `undefined` when it is not supported. */
  readonly signatureAlgorithm: SignatureAlgorithm | undefined;
  readonly signedAttributes: SignedAttributes | undefined;
  /** The signer's own claim, from the signed attributes. */
  readonly signingTime: Date | undefined;
  readonly signature: Buffer;
}

export interface SignedData {
  /** The encapsulated content's type. Only signed attributes protect it. */
  readonly contentType: string;
  readonly content: Buffer;
  /** The embedded certificates that can be read. Being here gives them no trust. */
  readonly certificates: readonly Certificate[];
  /** Why the first of the others cannot be read, if there are others. */
  readonly unreadableCertificate?: string;
  /** At least one. */
  readonly signers: readonly [SignerInfo, ...SignerInfo[]];
}

/** Why `verifySigner` did not pass. `unsupported-algorithm` is indeterminate; the others are failures. */
export type SignerReason =
  | 'bad-signature'
  | 'digest-mismatch'
  | 'content-type-mismatch'
  | 'malformed-attributes'
  | 'malformed-key'
  | 'unsupported-algorithm';
