// Steps 1 and 2 of ISO 18013-5 §9.3.1: the signer's certificate, and its signature over the MSO.
import {
  type Anchor,
  type Certificate,
  type CoseSign1,
  coseCertificateChain,
  knownCertificate,
  mdocSignerProfile,
  validateCertificate,
  verifyCoseSign1,
} from '#pki';
import { attempt } from '../../attempt.js';
import type { ReceivedDocument } from '../response/parse.js';
import type { MdocOptions } from './options.js';
import { type MdocWarning, type Outcome, failed, passed, undecided } from './outcome.js';
import { isWithin } from './validity.js';

export interface Issuer {
  readonly signature: Outcome<'issuer-signature'>;
  readonly chain: Outcome<'issuer-chain'>;
  readonly revocation: Outcome<'revocation'>;
  readonly signer?: Certificate;
  readonly anchor?: Anchor;
  readonly warnings: readonly MdocWarning[];
}

function checkSignature(issuerAuth: CoseSign1, signer: Certificate): Outcome<'issuer-signature'> {
  const { value: verification, error } = attempt(() => verifyCoseSign1(issuerAuth, signer.publicKey));
  if (error) {
    const message = `The document signer's key cannot be used: ${error.message}`;
    return error.code === 'unsupported'
      ? undecided('unsupported-algorithm', message)
      : failed('malformed-key', message);
  }
  if (verification.valid) {
    return passed("The document signer's signature over the MSO verifies");
  }
  const message = `The MSO's signature is not accepted: ${verification.message}`;
  switch (verification.reason) {
    case 'algorithm-key-mismatch':
      return failed('algorithm-key-mismatch', message);
    case 'algorithm-unsupported':
    case 'critical-header-unknown':
      return undecided('unsupported-algorithm', message);
    default:
      return failed('bad-signature', message);
  }
}

/**
 * Only the signer's certificate must be readable: a reader need not parse the rest (B.1.1). A path that needs one that
 * is left out is not found. Throws a `FormatError`.
 */
export function readSignerChain([signer, ...others]: readonly Buffer[]): Certificate[] {
  return signer
    ? [knownCertificate(signer), ...others.flatMap((der) => attempt(() => knownCertificate(der)).value ?? [])]
    : [];
}

function withoutSigner(chain: Outcome<'issuer-chain'>): Issuer {
  return {
    signature: undecided('signer-not-found', "The MSO's signature cannot be verified without its signer's certificate"),
    chain,
    revocation: undecided('no-chain', "Revocation cannot be judged without the signer's certificate"),
    warnings: [],
  };
}

export function examineIssuer({ issuerAuth, mso }: ReceivedDocument, { trust, at }: MdocOptions): Issuer {
  const { value: certificates, error } = attempt(() => readSignerChain(coseCertificateChain(issuerAuth)));
  if (error) {
    return withoutSigner(failed('malformed-certificate', `A certificate of x5chain cannot be read: ${error.message}`));
  }
  const [signer, ...intermediates] = certificates;
  if (signer === undefined) {
    return withoutSigner(undecided('signer-not-found', "The MSO does not carry its signer's certificate"));
  }
  // The docType that was signed decides which IACAs count. A time outside the certificate is step 5's to report.
  const { docType, validityInfo } = mso;
  const signedAt = isWithin(signer, validityInfo.signed) ? validityInfo.signed : undefined;
  const profile = mdocSignerProfile(docType);
  const { chain, revocation, anchor, warnings } = validateCertificate(signer, {
    trust,
    at,
    profile,
    intermediates,
    docType,
    signedAt,
  });
  return { signature: checkSignature(issuerAuth, signer), chain, revocation, signer, anchor, warnings };
}
