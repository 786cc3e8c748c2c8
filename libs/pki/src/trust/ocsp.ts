// What an OCSP response says of one certificate: RFC 6960 §3.2, ISO/IEC 18013-5 B.1.9.
import { parseTlv, readBits, readSequence } from '../asn1/index.js';
import { attempt } from '../attempt.js';
import { FormatError } from '../errors.js';
import { hash, verifySignature } from '../keys/index.js';
import { type Certificate, verifySignedBy } from '../x509/index.js';
import { failed, passed, placeIn, undecided } from './findings.js';
import { type OcspResponse, type SingleResponse, parseOcspResponse } from './ocsp-response.js';
import type { Finding } from './types.js';

export const OCSP_SIGNING = '1.3.6.1.5.5.7.3.9';
/** RFC 5019 §4 leaves the tolerance to the client. */
const CLOCK_SKEW_MS = 5 * 60_000;
/** Without nextUpdate, newer information is always to be had (§4.2.2.1). */
const UNDATED_LIFE_MS = 24 * 3_600_000;

export type OcspReason = 'ocsp-revoked' | 'ocsp-unknown' | 'ocsp-stale' | 'ocsp-untrusted' | 'ocsp-unusable';

export interface OcspOptions {
  /** The certificate's issuer, which the caller has validated. */
  readonly issuer: Certificate;
  readonly at: Date;
  /** Whether a responder that the issuer has certified is to be refused all the same, as a revoked one is. */
  readonly refusesResponder?: (responder: Certificate) => boolean;
}

/** §4.2.2.2: the issuer itself, or a responder that it has certified for this job. */
function isAuthorized(response: OcspResponse, { issuer, at, refusesResponder }: OcspOptions): boolean {
  const signs = ({ publicKey }: Certificate): boolean =>
    verifySignature(response.signatureAlgorithm, publicKey, response.tbs, response.signature);
  const isDelegate = (responder: Certificate): boolean =>
    responder.extensions.extendedKeyUsage?.includes(OCSP_SIGNING) === true &&
    responder.issuer.key === issuer.subject.key &&
    placeIn(responder, at) === 'within' &&
    verifySignedBy(responder, issuer) &&
    refusesResponder?.(responder) !== true;
  return response.certificates.some((responder) => isDelegate(responder) && signs(responder)) || signs(issuer);
}

function speaksOf(single: SingleResponse, certificate: Certificate, issuer: Certificate): boolean {
  const issuerKey = readBits(readSequence(parseTlv(issuer.spki), "the issuer's key")[1], "the issuer's key");
  return (
    single.serialNumber.equals(certificate.serialNumber) &&
    single.issuerNameHash.equals(hash(single.hash, certificate.issuer.raw)) &&
    single.issuerKeyHash.equals(hash(single.hash, issuerKey))
  );
}

function isCurrent({ thisUpdate, nextUpdate }: SingleResponse, at: Date): boolean {
  const end = nextUpdate?.getTime() ?? thisUpdate.getTime() + UNDATED_LIFE_MS;
  return at.getTime() >= thisUpdate.getTime() - CLOCK_SKEW_MS && at.getTime() <= end + CLOCK_SKEW_MS;
}

function judge(response: OcspResponse, certificate: Certificate, options: OcspOptions): Finding<OcspReason> {
  if (!isAuthorized(response, options)) {
    return undecided('ocsp-untrusted', "The OCSP response is not signed by the certificate's issuer or its responder");
  }
  const answers = response.responses.filter((single) => speaksOf(single, certificate, options.issuer));
  // Like a CRL, a stale response still revokes.
  if (answers.some(({ status }) => status === 'revoked')) {
    return failed('ocsp-revoked', 'The OCSP response says that the certificate is revoked');
  }
  const good = answers.filter(({ status }) => status === 'good');
  if (good.length === 0) {
    return undecided('ocsp-unknown', 'The OCSP response does not give the status of this certificate');
  }
  return good.some((single) => isCurrent(single, options.at))
    ? passed('The OCSP response says that the certificate is not revoked')
    : undecided('ocsp-stale', 'The OCSP response is not current');
}

/** Whatever the bytes hold, the answer is a finding and not an exception. */
export function checkOcspResponse(der: Buffer, certificate: Certificate, options: OcspOptions): Finding<OcspReason> {
  const finding = attempt(() => judge(parseOcspResponse(der), certificate, options));
  return finding instanceof FormatError
    ? undecided('ocsp-unusable', `The OCSP response cannot be read: ${finding.message}`)
    : finding;
}
