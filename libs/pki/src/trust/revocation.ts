// Revocation of every certificate on a path: RFC 5280 §6.3.
import { flatMap } from '../arrays.js';
import type { Certificate } from '../x509/index.js';
import { type VerifiedCrl, crlsOfAnchor } from './anchor-crls.js';
import { statusFromCrls } from './crl-status.js';
import { failed, placeIn, undecided } from './findings.js';
import { checkAuthorities, checkExtensions } from './path-rules.js';
import { type Link, type Path, type Search, candidatePaths, linksOf } from './paths.js';
import type { Anchor, Finding, RevocationReason } from './types.js';

const maySignCrls = ({ extensions }: Certificate): boolean =>
  extensions.keyUsage?.includes('cRLSign') ?? extensions.basicConstraints?.ca === true;

/** §6.3.3 f: a CRL key other than the issuer's needs a sound, unrevoked path to the same anchor. */
function isCrlSigner(search: Search, signer: Certificate, anchor: Anchor, pending: readonly Certificate[]): boolean {
  const sound = maySignCrls(signer) && placeIn(signer, search.at) === 'within' && !checkExtensions(signer, '');
  if (!sound || pending.includes(signer) || search.index.isDistrusted(signer)) {
    return false;
  }
  for (const path of candidatePaths(search, signer)) {
    if (
      path.anchor === anchor &&
      linksOf(search, path).every(({ certificate, verifies }) => verifies(certificate)) &&
      !checkAuthorities(search, path) &&
      checkRevocation(search, path, [...pending, signer]).status === 'passed'
    ) {
      return true;
    }
  }
  return false;
}

function crlsOfLink(search: Search, link: Link, anchor: Anchor, pending: readonly Certificate[]): VerifiedCrl[] {
  const { index, pool } = search;
  const { issuer, verifies } = link;
  const name = issuer.subject.key;
  const underAnchorName = name === anchor.certificate.subject.key;
  const others = pool.filter(({ subject, spki }) => subject.key === name && !spki.equals(issuer.spki));
  const signerOf = (crl: VerifiedCrl['crl']): Certificate | undefined =>
    issuer !== anchor.certificate && maySignCrls(issuer) && verifies(crl)
      ? issuer
      : others.find(
          (other) => search.budget.spend() && index.verifies(crl, other) && isCrlSigner(search, other, anchor, pending),
        );
  return [
    ...(underAnchorName ? crlsOfAnchor(index, anchor) : []),
    ...flatMap(index.crlsNaming(issuer.subject), (crl) => {
      const signer = crl.issuer.key === name ? signerOf(crl) : undefined;
      return signer ? [{ crl, signer }] : [];
    }),
  ];
}

/** The worst status of the certificates below the anchor. `pending` holds the CRL signers that wait for this answer. */
export function checkRevocation(
  search: Search,
  path: Path,
  pending: readonly Certificate[] = [],
): Finding<RevocationReason> {
  const [signer, ...intermediates] = linksOf(search, path)
    .reverse()
    .map((link, position) => {
      const label = position === 0 ? `The ${search.profile.name}` : `The intermediate ${link.certificate.subject.text}`;
      return statusFromCrls(link.certificate, crlsOfLink(search, link, path.anchor, pending), search.at, label);
    });
  if (!signer) {
    return undecided('no-crl', `The ${search.profile.name} is itself a trust anchor, which no CRL covers`);
  }
  const revoked = intermediates.find(({ status }) => status === 'failed');
  if (revoked && signer.status !== 'failed') {
    return failed('issuer-revoked', revoked.message);
  }
  return [signer, ...intermediates].find(({ status }) => status !== 'passed') ?? signer;
}
