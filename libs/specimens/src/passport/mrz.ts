// The machine-readable zone of a specimen: ICAO 9303 parts 4 (TD3), 5 (TD1) and 6 (TD2).
import { checkDigit } from '#protocols';

/** What the zone says. Dates are YYMMDD, and names are in the zone's alphabet with spaces between words. */
export interface MrzFields {
  readonly format: 'TD1' | 'TD2' | 'TD3';
  readonly documentCode: string;
  readonly issuingState: string;
  readonly surname: string;
  readonly givenNames: string;
  /** TD1 and TD2 take more than nine characters. */
  readonly documentNumber: string;
  readonly nationality: string;
  readonly dateOfBirth: string;
  readonly sex: 'F' | 'M' | '<';
  readonly dateOfExpiry: string;
  readonly optionalData: string;
}

const NUMBER_LENGTH = 9;

const checked = (text: string): string => text + checkDigit(text);

function filled(text: string, length: number): string {
  if (text.length > length) {
    throw new RangeError(`a field of ${text.length} characters does not fit the ${length} that the MRZ has for it`);
  }
  return text.replaceAll(' ', '<').padEnd(length, '<');
}

/** A long number has a filler for its check digit, and goes on in the optional data. */
function numberAndOptional({ documentNumber, optionalData }: MrzFields, optionalLength: number): [string, string] {
  if (documentNumber.length <= NUMBER_LENGTH) {
    return [checked(filled(documentNumber, NUMBER_LENGTH)), filled(optionalData, optionalLength)];
  }
  const rest = `${checked(documentNumber).slice(NUMBER_LENGTH)}<${optionalData}`;
  return [`${documentNumber.slice(0, NUMBER_LENGTH)}<`, filled(rest, optionalLength)];
}

export function mrzLines(fields: MrzFields): string[] {
  const start = filled(fields.documentCode, 2) + filled(fields.issuingState, 3);
  const name = (length: number): string => filled(`${fields.surname}<<${fields.givenNames}`.slice(0, length), length);
  const nationality = filled(fields.nationality, 3);
  const birth = checked(filled(fields.dateOfBirth, 6));
  const expiry = checked(filled(fields.dateOfExpiry, 6));
  const dates = birth + fields.sex + expiry;

  if (fields.format === 'TD1') {
    const [number, optional] = numberAndOptional(fields, 15);
    const unused = filled('', 11);
    const composite = checkDigit(number + optional + birth + expiry + unused);
    return [start + number + optional, dates + nationality + unused + composite, name(30)];
  }
  const [number, optional] =
    fields.format === 'TD2'
      ? numberAndOptional(fields, 7)
      : [checked(filled(fields.documentNumber, NUMBER_LENGTH)), checked(filled(fields.optionalData, 14))];
  const composite = checkDigit(number + birth + expiry + optional);
  return [start + name(fields.format === 'TD2' ? 31 : 39), number + nationality + dates + optional + composite];
}

/** The password of BAC and PACE: ICAO 9303-11 §4.3.2, and §9.7.3 for long numbers. */
export function mrzPassword({ documentNumber, dateOfBirth, dateOfExpiry }: MrzFields): string {
  return checked(documentNumber.padEnd(NUMBER_LENGTH, '<')) + checked(dateOfBirth) + checked(dateOfExpiry);
}
