// From a card's or a terminal's certificate up to a root: directly, or through one authority (§9, Annex B §4).
import { type Finding, FormatError, attempt, toHex } from '#pki';
import { type Reason, failed, undecided } from '../codes.js';
import { type Authority, type CertificateContent, type SealedCertificate, openCertificate } from './certificates.js';

export type AuthenticationFault = Finding<Reason<'device-authentication'>>;

export interface AuthenticationChain {
  readonly sealed: SealedCertificate;
  readonly content: CertificateContent;
  /** Absent if the root issued the certificate. */
  readonly intermediate?: { readonly sealed: SealedCertificate; readonly content: CertificateContent };
  readonly root: Authority;
}

export function unreadable({ code, message }: FormatError): AuthenticationFault {
  return code === 'unsupported'
    ? undecided('unsupported-algorithm', `An authentication certificate cannot be used: ${message}`)
    : failed('malformed-certificate', `An authentication certificate is malformed: ${message}`);
}

function open(
  sealed: SealedCertificate,
  issuer: Authority,
  role: CertificateContent['role'],
): CertificateContent | AuthenticationFault {
  const content = attempt(() => openCertificate(sealed, issuer));
  if (content instanceof FormatError) {
    return unreadable(content);
  }
  if (content === undefined) {
    return failed('bad-certificate-signature', `The ${role}'s certificate names an authority that did not sign it`);
  }
  return content.role === role
    ? content
    : failed('wrong-certificate-role', `What stands for the ${role}'s certificate was not issued for that role`);
}

/** @param authorities Untrusted certificates, one of which may be the issuer's. */
export function buildChain(
  sealed: SealedCertificate,
  role: 'card' | 'terminal',
  authorities: readonly SealedCertificate[],
  roots: readonly Authority[],
): AuthenticationChain | AuthenticationFault {
  const rootOf = ({ authority }: SealedCertificate): Authority | undefined =>
    roots.find(({ reference }) => reference.equals(authority));
  const chainBelow = (
    issuer: Authority,
    above: Pick<AuthenticationChain, 'root' | 'intermediate'>,
  ): AuthenticationChain | AuthenticationFault => {
    const content = open(sealed, issuer, role);
    return 'status' in content ? content : { sealed, content, ...above };
  };

  const direct = rootOf(sealed);
  if (direct) {
    return chainBelow(direct, { root: direct });
  }
  let fault: AuthenticationFault | undefined;
  for (const candidate of authorities) {
    const root = rootOf(candidate);
    const content = root && open(candidate, root, 'authority');
    if (content && 'status' in content) {
      fault ??= content;
    } else if (root && content?.reference.equals(sealed.authority)) {
      return chainBelow(content, { root, intermediate: { sealed: candidate, content } });
    }
  }
  const name = toHex(sealed.authority.subarray(0, 8));
  return fault ?? undecided('unknown-issuer', `No root of this terminal leads to the authority ${name}`);
}
