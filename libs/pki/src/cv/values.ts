// References and dates: TR-03110-3 §A.6.1, §D.2.1.3 and §D.2.1.4.
import { type Tlv, encodeTlv, parseTlv } from '../asn1/index.js';
import { FormatError } from '../errors.js';
import { CvTag, type Fields } from './tags.js';

/** A request with two RSA-8192 signatures takes 3.2 kB. */
export const MAX_CV_BYTES = 16 * 1024;
const REFERENCE = /^[\x20-\x7e\xa0-\xff]{1,16}$/;
const DAY_MS = 86_400_000;

export function parseCvObject(bytes: Buffer): Tlv {
  if (bytes.length > MAX_CV_BYTES) {
    throw new FormatError('too-large', `a CV certificate or request has at most ${MAX_CV_BYTES} bytes`);
  }
  return parseTlv(bytes);
}

/** References in use do not all have the form of §A.6.1, so only the length and the characters are checked. */
export function readReference({ value }: Tlv, what: string): string {
  const text = value.toString('latin1');
  if (!REFERENCE.test(text)) {
    throw new FormatError('malformed', `${what} is not 1 to 16 characters of ISO 8859-1`);
  }
  return text;
}

export function encodeReference(tag: number, reference: string): Buffer {
  if (!REFERENCE.test(reference)) {
    throw new RangeError('a reference is 1 to 16 characters of ISO 8859-1');
  }
  return encodeTlv(tag, Buffer.from(reference, 'latin1'));
}

export const PROFILE_VERSION_1 = encodeTlv(CvTag.Profile, Buffer.of(0));

export function readProfile(fields: Fields): void {
  if (!fields.take(CvTag.Profile, 'the profile identifier').value.equals(Buffer.of(0))) {
    throw new FormatError('unsupported', 'the certificate profile is not version 1');
  }
}

/** YYYY-MM-DD, in UTC. */
export const cvDay = (date: Date): string => date.toISOString().slice(0, 10);

export function readDate({ value }: Tlv, what: string): Date {
  const day = value.join('').replace(/^(\d\d)(\d\d)(\d\d)$/, '20$1-$2-$3');
  const date = new Date(`${day}T00:00:00Z`);
  if (value.length !== 6 || value.some((digit) => digit > 9) || Number.isNaN(date.getTime()) || cvDay(date) !== day) {
    throw new FormatError('malformed', `${what} is not a date`);
  }
  return date;
}

export function encodeDate(tag: number, date: Date): Buffer {
  const day = cvDay(date);
  if (!day.startsWith('20')) {
    throw new RangeError('the dates of a CV certificate lie in the years 2000 to 2099');
  }
  return encodeTlv(tag, Buffer.from(Array.from(day.slice(2).replaceAll('-', ''), Number)));
}

/** The first moment at which it is expired: the expiration date is the last day of validity (§2.4). */
export function cvExpiresAt({ expirationDate }: { readonly expirationDate: Date }): Date {
  return new Date(expirationDate.getTime() + DAY_MS);
}
