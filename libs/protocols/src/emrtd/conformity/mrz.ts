// The fields of DG1: ICAO 9303-3 §4 and §5.
import { isCalendarDay } from '../mrz/dates.js';
import type { Mrz } from '../mrz/index.js';
import { type Departure, departuresFrom } from './departure.js';

/** Passports; the three letters of cards; visas. */
const DOCUMENT_CODE = /^[PIACV]/;
const UNKNOWN_PART = /^(<<|XX|00)$/;

/** An unknown part is tried as a leap year, or as the first month or day. */
function isBirthDate(field: string): boolean {
  const part = (at: number, unknown: string): string => field.slice(at, at + 2).replace(UNKNOWN_PART, unknown);
  return isCalendarDay(`20${part(0, '00')}-${part(2, '01')}-${part(4, '01')}`);
}

export function mrzDepartures(mrz: Mrz): Departure[] {
  return [
    ...departuresFrom('mrz-malformed', 'DG1', () => [
      [DOCUMENT_CODE.test(mrz.documentCode), 'has no document code that is known'],
      [mrz.surname !== '' || mrz.givenNames !== '', 'has no name'],
      [/^[A-Z]{1,3}$/.test(mrz.nationality), 'has a nationality that is no code'],
      [isBirthDate(mrz.dateOfBirth), 'has a date of birth that is no date'],
      [/^[FMX]$/.test(mrz.sex), 'has a sex other than F, M and unspecified'],
    ]),
    ...departuresFrom('mrz-check-digit-wrong', 'DG1', () =>
      mrz.wrongCheckDigits.map((field) => [false, `has a wrong check digit: ${field}`]),
    ),
  ];
}
