// Certificate validation, TR-03110-3 §2.5.
import { type CvCertificate, decodeSigningKey } from './certificate.js';
import { type Chat, effectiveAuthorization } from './chat.js';
import { verifyCvSignature } from './public-key.js';
import { cvDay, cvExpiresAt } from './values.js';

export type CvReason =
  | 'unknown-issuer'
  | 'signature-invalid'
  | 'terminal-type-mismatch'
  | 'role-not-allowed'
  | 'key-unusable'
  | 'expired'
  | 'not-yet-valid';

export interface CvProblem {
  readonly reason: CvReason;
  readonly holderReference: string;
  readonly message: string;
}

export type CvChainResult =
  | {
      readonly valid: true;
      /** With their inherited domain parameters. */
      readonly chain: readonly CvCertificate[];
      /** Of the last certificate. */
      readonly authorization: Chat;
    }
  | ({ readonly valid: false } & CvProblem);

export function cvProblem({ holderReference }: CvCertificate, reason: CvReason, cause: string): CvProblem {
  return { reason, holderReference, message: `${holderReference} ${cause}` };
}

export const isSelfSigned = (certificate: CvCertificate): boolean =>
  certificate.chat.role === 'cvca' && certificate.authorityReference === certificate.holderReference;

function mayIssue({ role: issuer }: Chat, { role }: Chat): boolean {
  return role === 'terminal' ? issuer === 'dv-domestic' || issuer === 'dv-foreign' : issuer === 'cvca';
}

/** One step of a chain, dates aside. Gives the certificate with the domain parameters that it inherits. */
export function verifyCvCertificate(certificate: CvCertificate, issuer: CvCertificate): CvCertificate | CvProblem {
  const { chat, authorityReference, publicKey } = certificate;
  const problem = (reason: CvReason, cause: string): CvProblem => cvProblem(certificate, reason, cause);
  if (authorityReference !== issuer.holderReference) {
    return problem('unknown-issuer', `was issued by ${authorityReference}, not by ${issuer.holderReference}`);
  }
  if (!verifyCvSignature(issuer.publicKey, certificate.body, certificate.signature)) {
    return problem('signature-invalid', `has a signature that the key of ${authorityReference} did not make`);
  }
  if (chat.terminalType !== issuer.chat.terminalType) {
    const types = `${chat.terminalType} terminals, and its issuer for ${issuer.chat.terminalType} terminals`;
    return problem('terminal-type-mismatch', `is for ${types}`);
  }
  if (!mayIssue(issuer.chat, chat)) {
    return problem('role-not-allowed', `has the role ${chat.role}, which a ${issuer.chat.role} cannot give`);
  }
  const key = publicKey.inherits ? decodeSigningKey(publicKey.encoded, issuer.publicKey) : publicKey;
  return key.problem === undefined
    ? { ...certificate, publicKey: key }
    : problem('key-unusable', `has a key that cannot be used: ${key.problem}`);
}

/** Both dates count as days of validity. */
function checkCvDates(certificate: CvCertificate, at: Date): CvProblem | undefined {
  if (at < certificate.effectiveDate) {
    return cvProblem(certificate, 'not-yet-valid', `is not valid before ${cvDay(certificate.effectiveDate)}`);
  }
  // Written so that an invalid date counts as expired.
  return at < cvExpiresAt(certificate)
    ? undefined
    : cvProblem(certificate, 'expired', `expired after ${cvDay(certificate.expirationDate)}`);
}

/**
 * Verifies links, DV and terminal certificate, in that order, from a trust point that is taken as it is. With `at`,
 * dates count from the last CVCA certificate on: those before it only hand on the trust, and may have expired.
 */
export function verifyCvChain(
  trustPoint: CvCertificate,
  certificates: readonly CvCertificate[],
  { at }: { readonly at?: Date } = {},
): CvChainResult {
  const chain = [trustPoint];
  for (const certificate of certificates) {
    const verified = verifyCvCertificate(certificate, chain.at(-1) ?? trustPoint);
    if ('reason' in verified) {
      return { valid: false, ...verified };
    }
    chain.push(verified);
  }
  const lastCvca = chain.findLastIndex(({ chat }) => chat.role === 'cvca');
  const current = chain.slice(Math.max(lastCvca, 0));
  const untimely = at && current.map((certificate) => checkCvDates(certificate, at)).findLast(Boolean);
  return untimely
    ? { valid: false, ...untimely }
    : { valid: true, chain: chain.slice(1), authorization: effectiveAuthorization(current) };
}
