// The zone stores no century, so its dates are read against the time of the check.
import type { Mrz } from './parse.js';

/** Some identity cards for older people last 60 years; the rest of the century lies in the past. */
const MAX_YEARS_TO_EXPIRY = 60;
const DAY_MS = 86_400_000;
const DAYS_IN_MONTH = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];

/** The zone with its dates in ISO 8601. */
export interface DatedMrz extends Omit<Mrz, 'dateOfBirth' | 'dateOfExpiry'> {
  /** `1974-08-12`; `1974-08` or `1974` when the issuer did not know the rest; `null` when not even the year. */
  readonly dateOfBirth: string | null;
  /** `null` when the document never expires, or the field is not a date. */
  readonly dateOfExpiry: string | null;
  readonly neverExpires: boolean;
}

/** The day in UTC, as YYYY-MM-DD. */
export function isoDay(time: Date): string {
  return time.toISOString().slice(0, 10);
}

/** Whether YYYY-MM-DD is a day of the calendar. */
export function isCalendarDay(day: string): boolean {
  const [year, month, date] = [Number(day.slice(0, 4)), Number(day.slice(5, 7)), Number(day.slice(8))];
  const leapDay = month === 2 && year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 1 : 0;
  return /^\d{4}-\d\d-\d\d$/.test(day) && date >= 1 && date <= (DAYS_IN_MONTH[month - 1] ?? 0) + leapDay;
}

/** As much of a date as is known, from the left. Issuers write an unknown part as `<<`, `XX` or `00`. */
export function knownPartOf(year: string, month: string, day: string): string {
  if (isCalendarDay(`${year}-${month}-${day}`)) {
    return `${year}-${month}-${day}`;
  }
  return isCalendarDay(`${year}-${month}-01`) ? `${year}-${month}` : year;
}

/** The last year, up to `latest`, that ends in the two digits. */
function yearUpTo(latest: number, digits: string): number {
  return latest - ((latest + 100 - Number(digits)) % 100);
}

function resolveExpiry(field: string, at: Date): string | null {
  const year = yearUpTo(at.getUTCFullYear() + MAX_YEARS_TO_EXPIRY, field.slice(0, 2));
  const day = `${year}-${field.slice(2, 4)}-${field.slice(4)}`;
  return /^\d{6}$/.test(field) && isCalendarDay(day) ? day : null;
}

function resolveBirth(field: string, latestDay: string): string | null {
  if (!/^\d\d/.test(field) || field === '000000') {
    return null;
  }
  const inYear = (year: number): string => knownPartOf(String(year), field.slice(2, 4), field.slice(4));
  const year = yearUpTo(Number(latestDay.slice(0, 4)), field.slice(0, 2));
  const latest = inYear(year);
  return latest <= latestDay ? latest : inYear(year - 100);
}

/** Spain's permanent identity cards expire on 1 January 9999. */
function isPermanent({ dateOfExpiry, issuingState, format }: Mrz): boolean {
  return dateOfExpiry === '999999' || (issuingState === 'ESP' && format === 'TD1' && dateOfExpiry === '990101');
}

/** Gives the dates their centuries. A birth lies before `at` and before the expiry. */
export function resolveMrzDates(mrz: Mrz, at: Date): DatedMrz {
  const neverExpires = isPermanent(mrz);
  const dateOfExpiry = neverExpires ? null : resolveExpiry(mrz.dateOfExpiry, at);
  // East of Greenwich it may already be tomorrow.
  const tomorrow = isoDay(new Date(at.getTime() + DAY_MS));
  const latestBirth = dateOfExpiry !== null && dateOfExpiry < tomorrow ? dateOfExpiry : tomorrow;
  const dated = { ...mrz, dateOfBirth: resolveBirth(mrz.dateOfBirth, latestBirth), dateOfExpiry };
  return Object.assign({}, dated, { neverExpires });
}
