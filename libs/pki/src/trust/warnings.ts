import { flatMap } from '../arrays.js';
import { attempt } from '../attempt.js';
import { FormatError } from '../errors.js';
import { describeKey, isWeakHash, isWeakKey } from '../keys/index.js';
import type { Certificate } from '../x509/index.js';
import { keyUsageFit, purposeFit, signingTimeFit } from './departures.js';
import { placeIn } from './findings.js';
import { maySignCertificates } from './path-rules.js';
import type { Path } from './paths.js';
import type { CertificateWarning, CertificateWarningCode, ValidationOptions } from './types.js';

/** A day of issue has no time zone, so it is given a day's room on each side. */
const DAY_MS = 86_400_000;

function warnIf(condition: unknown, code: CertificateWarningCode, message: () => string): CertificateWarning[] {
  return condition ? [{ code, message: message() }] : [];
}

function weakKey(certificate: Certificate, label: string): CertificateWarning[] {
  const key = attempt(() => certificate.publicKey);
  return key instanceof FormatError
    ? []
    : warnIf(isWeakKey(key), 'weak-algorithm', () => `${label} has a weak key, ${describeKey(key)}`);
}

function weakSignature(certificate: Certificate, label: string): CertificateWarning[] {
  const algorithm = attempt(() => certificate.signatureAlgorithm);
  return 'hash' in algorithm
    ? warnIf(
        isWeakHash(algorithm.hash),
        'weak-algorithm',
        () => `${label} is certified with a weak hash, ${algorithm.hash}`,
      )
    : [];
}

export function signerWarnings(signer: Certificate, options: ValidationOptions): CertificateWarning[] {
  const { profile, issuedOn, signedAt } = options;
  const label = `The ${profile.name}`;
  const { malformed, keyUsage, privateKeyUsagePeriod: period = {} } = signer.extensions;
  const outside =
    issuedOn &&
    (placeIn(period, new Date(issuedOn.getTime() + 2 * DAY_MS)) === 'before' ||
      placeIn(period, new Date(issuedOn.getTime() - DAY_MS)) === 'after');
  return [
    ...weakKey(signer, label),
    ...weakSignature(signer, label),
    ...warnIf(malformed.length, 'malformed-extension', () => {
      return `${label} has an unreadable extension: ${malformed.map(({ oid }) => oid).join(', ')}`;
    }),
    ...warnIf(!keyUsage && profile.keyUsages.length, 'missing-key-usage', () => `${label} has no key usage`),
    ...warnIf(keyUsageFit(signer, profile) === 'tolerated', 'signer-off-profile', () => {
      return `${label} has the key usage nonRepudiation in place of digitalSignature`;
    }),
    ...warnIf(purposeFit(signer, profile) === 'tolerated', 'signer-off-profile', () => {
      return `${label} has an extended key usage`;
    }),
    ...warnIf(signingTimeFit(signer, profile, signedAt) === 'tolerated', 'issued-outside-key-usage-period', () => {
      return `The claimed time of signing is just outside the ${profile.name}'s private key usage period`;
    }),
    ...warnIf(outside, 'issued-outside-key-usage-period', () => {
      return `The date of issue is outside the ${profile.name}'s private key usage period`;
    }),
  ];
}

/** What ISO/IEC 18013-5 table B.1 asks of an IACA, and roots in use lack. */
function missingFromIaca({ extensions }: Certificate): string[] {
  return [
    ...(extensions.basicConstraints?.pathLength === 0 ? [] : ['a path length of 0']),
    ...(extensions.crlDistributionPoints ? [] : ['a CRL distribution point']),
    ...(extensions.issuerAltName ? [] : ['an issuer alternative name']),
  ];
}

export function pathWarnings({ anchor, issued }: Path, { profile }: ValidationOptions): CertificateWarning[] {
  const top = issued.at(-1);
  if (!top) {
    return [{ code: 'signer-is-anchor', message: `The ${profile.name} is itself a trust anchor` }];
  }
  const { certificate } = anchor;
  const label = 'The trust anchor';
  const missing = anchor.purpose === 'iaca' ? missingFromIaca(certificate) : [];
  return [
    ...flatMap(issued.slice(1), (ca) => [...weakKey(ca, 'An intermediate'), ...weakSignature(ca, 'An intermediate')]),
    ...weakKey(certificate, label),
    ...warnIf(!maySignCertificates(certificate), 'anchor-not-ca', () => `${label} is not marked as an authority`),
    ...warnIf(missing.length, 'anchor-off-profile', () => `${label} lacks ${missing.join(', ')}`),
    ...warnIf(profile.looseNames && top.issuer.key !== certificate.subject.key, 'issuer-name-differs', () => {
      return `The ${profile.name} writes its issuer's name otherwise than the trust anchor does`;
    }),
  ];
}
