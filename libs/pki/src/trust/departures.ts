// What a lenient profile lets pass with a warning. A passport is in use for ten years, and cannot be signed again.
import type { Certificate } from '../x509/index.js';
import { placeIn } from './findings.js';
import type { CertificateProfile } from './types.js';

const ANY_PURPOSE = '2.5.29.37.0';
/** The arcs of the other jobs that a CSCA certifies: ICAO's, BSI's, PKIX's, ISO/IEC 18013's, EU health certificates. */
const OTHER_JOBS = [
  '2.23.136.',
  '0.4.0.127.0.7.',
  '1.3.6.1.5.5.7.3.',
  '1.0.18013.',
  '1.3.6.1.4.1.1847.',
  '1.3.6.1.4.1.0.1847.',
];
/** Room for local time written as UTC, and for a key that was replaced late. */
const KEY_PERIOD_ROOM_MS = 30 * 86_400_000;

/** `tolerated` passes with a warning. */
export type Fit = 'fits' | 'tolerated' | 'wrong';

/** nonRepudiation allows the same operation as digitalSignature (RFC 5280 §4.2.1.3). */
export function keyUsageFit({ extensions: { keyUsage } }: Certificate, profile: CertificateProfile): Fit {
  if (!keyUsage || profile.keyUsages.length === 0 || profile.keyUsages.some((usage) => keyUsage.includes(usage))) {
    return 'fits';
  }
  return profile.lenient && keyUsage.includes('nonRepudiation') ? 'tolerated' : 'wrong';
}

/** A purpose that we do not know may be another job, unless the certificate shows that it is for travel documents. */
export function purposeFit({ extensions }: Certificate, { extendedKeyUsage, lenient }: CertificateProfile): Fit {
  const { rule, oids } = extendedKeyUsage;
  const purposes = extensions.extendedKeyUsage;
  const listed = purposes?.some((oid) => oids.includes(oid)) ?? false;
  if (rule !== 'absent-or-one-of') {
    return listed === (rule === 'one-of') ? 'fits' : 'wrong';
  }
  if (purposes?.some((oid) => !oids.includes(oid) && OTHER_JOBS.some((arc) => oid.startsWith(arc)))) {
    return 'wrong';
  }
  if (!purposes || listed) {
    return 'fits';
  }
  return lenient && (purposes.includes(ANY_PURPOSE) || extensions.documentTypes) ? 'tolerated' : 'wrong';
}

export function signingTimeFit({ extensions }: Certificate, { lenient }: CertificateProfile, signedAt?: Date): Fit {
  const period = extensions.privateKeyUsagePeriod ?? {};
  const place = signedAt ? placeIn(period, signedAt) : 'within';
  if (!signedAt || place === 'within') {
    return 'fits';
  }
  const nearer = new Date(signedAt.getTime() + (place === 'before' ? KEY_PERIOD_ROOM_MS : -KEY_PERIOD_ROOM_MS));
  return lenient && placeIn(period, nearer) !== place ? 'tolerated' : 'wrong';
}
