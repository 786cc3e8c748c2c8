// The issuer's side of passive authentication, ICAO 9303-11 §5.1.1: the signature on a file, and who made it.
import {
  type Anchor,
  type Certificate,
  DOCUMENT_SIGNER,
  type SignedData,
  type SignerInfo,
  type ValidationOptions,
  findSignerCertificate,
  isWeakHash,
  validateCertificate,
  verifySigner,
} from '#pki';
import { LEGACY_SOD_CONTENT_TYPES, SOD_CONTENT_TYPE, type Sod } from '../lds/sod.js';
import { type Outcome, type PassportWarning, failed, undecided, warning } from './outcome.js';

export interface Issuer {
  readonly signature: Outcome<'issuer-signature'>;
  readonly chain: Outcome<'issuer-chain'>;
  readonly revocation: Outcome<'revocation'>;
  readonly signer?: Certificate;
  readonly anchor?: Anchor;
  /** The signer's own claim. */
  readonly signedAt?: Date;
  readonly warnings: readonly PassportWarning[];
}

export type IssuerOptions = Pick<ValidationOptions, 'trust' | 'at' | 'documentCode' | 'issuedOn'>;

/** ICAO 9303-10 recommends one signer. Each that is tried costs a path validation. */
const MAX_SIGNERS = 4;

function examineSigner(signedData: SignedData, info: SignerInfo, options: IssuerOptions): Issuer {
  const { trust, at, documentCode, issuedOn } = options;
  const signer = findSignerCertificate(signedData, info, trust);
  if (signer === undefined) {
    const { unreadableCertificate: cause } = signedData;
    const message =
      cause === undefined
        ? "The signer's certificate is neither in the file nor in the trust data"
        : `The signer's certificate is not in the trust data, and the one in the file cannot be read: ${cause}`;
    const lost = undecided('signer-not-found', message);
    const revocation = undecided('no-chain', 'Revocation cannot be judged without the certificate');
    return { signature: lost, chain: lost, revocation, warnings: [] };
  }
  const signedAt = info.signingTime;
  const { chain, revocation, anchor, warnings } = validateCertificate(signer, {
    trust,
    at,
    documentCode,
    issuedOn,
    profile: DOCUMENT_SIGNER,
    signedAt,
  });
  const signature = verifySigner(signedData, info, signer);
  const digest = info.digestAlgorithm;
  const weak = digest && isWeakHash(digest) ? [warning('weak-algorithm', `The signature uses ${digest}`)] : [];
  return { signature, chain, revocation, signer, anchor, signedAt, warnings: [...weak, ...warnings] };
}

function isSound({ signature, chain, revocation }: Issuer): boolean {
  return signature.status === 'passed' && chain.status === 'passed' && revocation.status !== 'failed';
}

/** Every finding is of one signer: the first that is sound, or else the first. */
export function examineIssuer(signedData: SignedData, options: IssuerOptions): Issuer {
  const [info, ...others] = signedData.signers;
  const first = examineSigner(signedData, info, options);
  const rest = isSound(first) ? [] : others.slice(0, MAX_SIGNERS - 1);
  return rest.map((other) => examineSigner(signedData, other, options)).find(isSound) ?? first;
}

export function examineSodIssuer({ signedData, hashAlgorithm, oddities }: Sod, options: IssuerOptions): Issuer {
  const issuer = examineIssuer(signedData, options);
  const { contentType } = signedData;
  const isLegacy = LEGACY_SOD_CONTENT_TYPES.includes(contentType);
  const warnings = [
    ...(isLegacy ? [warning('legacy-content-type', `EF.SOD has the content type ${contentType}`)] : []),
    ...(isWeakHash(hashAlgorithm)
      ? [warning('weak-algorithm', `The data groups are hashed with ${hashAlgorithm}`)]
      : []),
    ...oddities.map((oddity) => warning('odd-hash-list', `EF.SOD is irregular: ${oddity}`)),
    ...issuer.warnings,
  ];
  if (contentType === SOD_CONTENT_TYPE || isLegacy || issuer.signature.status === 'failed') {
    return { ...issuer, warnings };
  }
  const message = `What was signed has the content type ${contentType}, not that of a security object`;
  return { ...issuer, warnings, signature: failed('wrong-content-type', message) };
}
