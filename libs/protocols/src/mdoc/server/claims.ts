// The registered claims: ISO 18013-5 §9.3.2 d), RFC 7519 §4.1, OpenID Connect Core §3.1.3.7.
import type { RequestProfile } from '../request/profile.js';
import type { TypedElements } from '../verify/elements.js';
import { failed, passed, undecided } from '../verify/outcome.js';
import { checkValidity } from '../verify/validity.js';
import type { ServerOutcome } from './codes.js';
import type { DocumentJwt } from './jwt.js';

/** A JWT is made as it is sent, so an issuer whose clock runs a second ahead would otherwise have all refused. */
const CLOCK_SKEW_SECONDS = 60;
const DEFAULT_MAX_AGE_MS = 10 * 60_000;

export interface ExpectedClaims {
  /** How long ago a WebAPI JWT may have been signed: 10 minutes by default. */
  readonly maxJwtAgeMs?: number;
  /** What this reader is called. A WebAPI JWT need not have an audience; one that it has must be this. */
  readonly audience?: string;
  /** For an ID token, which must have all three. */
  readonly idToken?: { readonly issuer: string; readonly nonce: string };
}

const isTime = (value: unknown): value is number => typeof value === 'number' && Number.isFinite(value);

export const wasAsked = ({ documents }: RequestProfile, docType: string | undefined): boolean =>
  documents.some((asked) => asked.docType === docType);

function isForUs({ claims: { aud, azp } }: DocumentJwt, { audience, idToken }: ExpectedClaims): boolean {
  if (aud === undefined) {
    return idToken === undefined;
  }
  const audiences: unknown[] = [aud].flat();
  const needsParty = idToken !== undefined && (azp !== undefined || audiences.length > 1);
  return audience !== undefined && audiences.includes(audience) && (!needsParty || azp === audience);
}

/** Whether the JWT answers this request. A WebAPI JWT has no nonce, so only its age can show a replay. */
export function checkBinding(
  jwt: DocumentJwt,
  request: RequestProfile,
  expected: ExpectedClaims & { readonly at: Date },
): ServerOutcome<'data-integrity'> {
  const { idToken, at, maxJwtAgeMs = DEFAULT_MAX_AGE_MS } = expected;
  if (!wasAsked(request, jwt.docType)) {
    return failed('doctype-mismatch', 'The JWT is not of a document type that was asked for');
  }
  if (idToken && jwt.claims.iss !== idToken.issuer) {
    return failed('issuer-mismatch', 'The ID token names another issuer than the one that was asked');
  }
  if (!isForUs(jwt, expected)) {
    return failed('audience-mismatch', 'The JWT is meant for another reader');
  }
  if (idToken && jwt.claims.nonce !== idToken.nonce) {
    return failed('nonce-mismatch', 'The ID token answers another request');
  }
  if (!idToken && isTime(jwt.claims.iat) && at.getTime() - jwt.claims.iat * 1000 > maxJwtAgeMs) {
    return undecided('token-not-fresh', 'The JWT was signed long before this request, so it may be a replay');
  }
  return passed('The JWT answers this request');
}

export function checkTimes(
  { claims, docType = '' }: DocumentJwt,
  elements: TypedElements,
  at: Date,
): ServerOutcome<'validity'> {
  const { iat, exp, nbf = iat } = claims;
  const now = Math.floor(at.getTime() / 1000);
  if (!isTime(iat) || !isTime(exp) || !isTime(nbf)) {
    return failed('token-undated', 'The JWT lacks iat or exp, or a time of it is not a number');
  }
  if (now > exp) {
    return failed('token-expired', 'The JWT has expired');
  }
  if (now + CLOCK_SKEW_SECONDS < Math.max(iat, nbf)) {
    return failed('token-not-yet-valid', 'The JWT is not valid yet');
  }
  // Only the licence's own expiry is left to judge. A JWT is signed anew for every call, so unlike an MSO's, its time
  // of signing is no sign that the licence was extended.
  const validityInfo = { signed: new Date(0), validFrom: at, validUntil: at, expectedUpdate: undefined, exact: true };
  const expiry = checkValidity({ docType, validityInfo, signer: undefined, elements }, at);
  return expiry.status === 'passed' ? passed('The JWT is current') : expiry;
}
