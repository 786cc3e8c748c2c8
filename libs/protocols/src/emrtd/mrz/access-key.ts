// The passwords of BAC and PACE, from a scanner or a keyboard. Errors name the field and never its value.
import { FormatError } from '#pki';
import type { AccessKey } from '../evidence.js';
import { checkDigit } from './check-digit.js';
import { isCalendarDay } from './dates.js';
import { type CheckedMrzField, parseMrz } from './parse.js';
import { compact, trimFillers } from './text.js';

export type MrzAccessKey = Extract<AccessKey, { kind: 'mrz' }>;
export type MrzKeyFields = Pick<MrzAccessKey, 'documentNumber' | 'dateOfBirth' | 'dateOfExpiry'>;

const KEY_FIELDS: readonly CheckedMrzField[] = ['document number', 'date of birth', 'date of expiry'];
/** Nine characters, and what TD1's optional data holds besides a check digit. */
const MAX_NUMBER_LENGTH = 23;
/** A CAN has six digits on most documents, but ICAO 9303-11 fixes no length. */
const CAN = /^\d{4,16}$/;

/** The key in a scanned zone. A wrong check digit on a field of the key means that the scan was misread. */
export function accessKeyFromMrz(text: string): MrzAccessKey {
  const { documentNumber, dateOfBirth, dateOfExpiry, lines, wrongCheckDigits } = parseMrz(text);
  const misread = wrongCheckDigits.filter((field) => KEY_FIELDS.includes(field));
  if (misread.length > 0) {
    const fields = misread.join(' and the ');
    throw new FormatError('malformed', `the MRZ has a wrong check digit for the ${fields}: scan or type it again`);
  }
  if (documentNumber === '') {
    throw new FormatError('malformed', 'the MRZ has no document number');
  }
  return { kind: 'mrz', documentNumber, dateOfBirth, dateOfExpiry, mrz: lines.join('') };
}

function typedNumber(text: string): string {
  const number = compact(text, 'the document number');
  if (!/^[A-Z0-9][A-Z0-9<]*$/.test(number) || trimFillers(number).length > MAX_NUMBER_LENGTH) {
    throw new FormatError(
      'malformed',
      `the document number must be 1 to ${MAX_NUMBER_LENGTH} of A to Z, 0 to 9 and <: write it as the MRZ has it`,
    );
  }
  return trimFillers(number);
}

/** Year first, in four digits or two. Any form that starts with the day or the month could be read two ways. */
const TYPED_DATES = [
  /^(?<century>19|20|21|99)(?<year>\d\d)[-/.](?<month>[\d<X]{1,2})[-/.](?<day>[\d<X]{1,2})$/,
  /^(?<century>19|20|21|99)(?<year>\d\d)(?<month>[\d<X]{2})(?<day>[\d<X]{2})$/,
  /^(?<year>[\d<X]{2})(?<month>[\d<X]{2})(?<day>[\d<X]{2})$/,
];

/** An unknown part is tried as a leap year, or the first month or day. */
function isPossibleBirth(century: string, year: string, month: string, day: string): boolean {
  const orFirst = (part: string): string => part.replace(/<<|XX|00/, '01');
  return isCalendarDay(`${century}${year.replace(/<<|XX/, '04')}-${orFirst(month)}-${orFirst(day)}`);
}

function typedDate(text: string, field: 'date of birth' | 'date of expiry'): string {
  const typed = compact(text, `the ${field}`);
  const parts = TYPED_DATES.map((form) => form.exec(typed)?.groups).find((groups) => groups !== undefined);
  if (parts === undefined) {
    throw new FormatError('malformed', `write the ${field} with the year first: YYYY-MM-DD, YYYYMMDD or YYMMDD`);
  }
  const [year = '', month = '', day = ''] = [parts.year, parts.month, parts.day].map((part) => part?.padStart(2, '0'));
  const century = parts.century ?? '20';
  const possible =
    field === 'date of birth'
      ? isPossibleBirth(century, year, month, day)
      : isCalendarDay(`${century}${year}-${month}-${day}`) || year + month + day === '999999';
  if (!possible) {
    throw new FormatError('malformed', `the ${field} is not a day of the calendar: write it as YYYY-MM-DD`);
  }
  // The visual zone shows an unknown part as XX, and the MRZ as fillers.
  return (year + month + day).replaceAll('X', '<');
}

/** The key from three fields typed by hand: any case and spacing, and dates as YYYY-MM-DD, YYYYMMDD or YYMMDD. */
export function accessKeyFromFields({ documentNumber, dateOfBirth, dateOfExpiry }: MrzKeyFields): MrzAccessKey {
  return {
    kind: 'mrz',
    documentNumber: typedNumber(documentNumber),
    dateOfBirth: typedDate(dateOfBirth, 'date of birth'),
    dateOfExpiry: typedDate(dateOfExpiry, 'date of expiry'),
  };
}

/** The card access number that is printed on the document. */
export function accessKeyFromCan(text: string): Extract<AccessKey, { kind: 'can' }> {
  const can = compact(text, 'the CAN');
  if (!CAN.test(can)) {
    throw new FormatError('malformed', 'a CAN is 4 to 16 digits, and usually 6');
  }
  return { kind: 'can', can };
}

/** MRZ_information, from which the keys are derived (ICAO 9303-11 §4.3.2). A long number is never cut. */
export function mrzInformation({ documentNumber, dateOfBirth, dateOfExpiry }: MrzKeyFields): string {
  return [documentNumber.padEnd(9, '<'), dateOfBirth, dateOfExpiry].map((field) => field + checkDigit(field)).join('');
}
