// What a set of verified CRLs says of one certificate at one time: RFC 5280 §6.3.3.
import type { Certificate, Crl, CrlEntry, GeneralNames } from '../x509/index.js';
import type { VerifiedCrl } from './anchor-crls.js';
import { failed, passed, placeIn, timeText, undecided } from './findings.js';
import type { Finding, RevocationReason } from './types.js';

/** For a CRL without a next update: ICAO 9303-12 wants a new one at least every 90 days. */
const DEFAULT_LIFETIME_MS = 90 * 86_400_000;

const nextUpdateOf = (crl: Crl): Date => crl.nextUpdate ?? new Date(crl.thisUpdate.getTime() + DEFAULT_LIFETIME_MS);
const keysOf = (point: GeneralNames | undefined): string[] =>
  point ? [...point.uris, ...point.names.map(({ key }) => key)] : [];

/** §6.3.3 b 2: whether the CRL would list the certificate, had it been revoked for any reason. */
function covers({ scope }: Crl, { extensions, issuer }: Certificate): boolean {
  if (!scope) {
    return true;
  }
  const kind = extensions.basicConstraints?.ca ? 'authorities' : 'end-entities';
  const points = [...keysOf(extensions.crlDistributionPoints), issuer.key];
  const atPoint = !scope.distributionPoint || keysOf(scope.distributionPoint).some((key) => points.includes(key));
  return atPoint && !scope.onlySomeReasons && (scope.only ?? kind) === kind;
}

function newestFirst({ crl: a }: VerifiedCrl, { crl: b }: VerifiedCrl): number {
  return b.thisUpdate.getTime() - a.thisUpdate.getTime() || Number((b.number ?? 0n) - (a.number ?? 0n));
}

/**
 * The entry that revokes the certificate, if any. A newer CRL of the same key that covers the certificate replaces an
 * older one. Under another key it lifts only a hold, since some states keep a CRL for each key. A CRL that is not
 * understood in full clears nothing, but what it lists is revoked.
 */
function findRevocation(certificate: Certificate, crls: readonly VerifiedCrl[], at: Date): CrlEntry | undefined {
  for (const listed of crls) {
    const entry = listed.crl.indirect ? undefined : listed.crl.find(certificate.serialNumber);
    const released = listed.crl.unusable !== undefined && entry?.reason === 'removeFromCRL';
    if (!entry || released || (listed.crl.thisUpdate > at && entry.revokedAt > at)) {
      continue;
    }
    const replaces = (newer: VerifiedCrl): boolean =>
      !newer.crl.unusable &&
      newestFirst(newer, listed) < 0 &&
      newer.crl.thisUpdate <= at &&
      covers(newer.crl, certificate) &&
      (newer.signer.keyFingerprint === listed.signer.keyFingerprint ||
        (entry.reason === 'certificateHold' && !newer.retired));
    if (!crls.some(replaces)) {
      return entry;
    }
  }
  return undefined;
}

/** `label` names the certificate at the start of a sentence. A stale CRL still revokes, but clears nothing. */
export function statusFromCrls(
  certificate: Certificate,
  verified: readonly VerifiedCrl[],
  at: Date,
  label: string,
): Finding<RevocationReason> {
  const usable = verified.filter(({ crl }) => !crl.unusable).sort(newestFirst);
  const entry = findRevocation(certificate, verified.toSorted(newestFirst), at);
  if (entry) {
    const reason = entry.reason ? ` (${entry.reason})` : '';
    return failed('signer-revoked', `${label} was revoked at ${timeText(entry.revokedAt)}${reason}`);
  }

  const complete = usable
    .filter(({ crl, signer, retired }) => !retired && covers(crl, certificate) && placeIn(signer, at) === 'within')
    .map(({ crl }) => crl);
  const newest = complete.find(({ thisUpdate }) => thisUpdate <= at);
  const unusable = verified.find(({ crl }) => crl.unusable && (!newest || crl.find(certificate.serialNumber)))?.crl;
  if (unusable?.unusable) {
    return undecided('crl-unusable', `The CRL of ${unusable.issuer.text} cannot be used: ${unusable.unusable}`);
  }
  if (!newest) {
    return complete[0]
      ? undecided('crl-not-yet-valid', `The CRL of ${complete[0].issuer.text} is dated after the time of verification`)
      : undecided('no-crl', `${label} is covered by no CRL that verifies under a trusted key`);
  }
  const notAfter = nextUpdateOf(newest);
  return placeIn({ notAfter }, at) === 'after'
    ? undecided('crl-stale', `The CRL of ${newest.issuer.text} was due for renewal at ${timeText(notAfter)}`)
    : passed(`${label} is not on the CRL of ${timeText(newest.thisUpdate)}`);
}
