import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { FormatError } from '#pki';
import {
  accessKeyFromCan,
  accessKeyFromFields,
  accessKeyFromMrz,
  checkDigit,
  mrzInformation,
  parseMrz,
  resolveMrzDates,
} from './index.js';

// The specimens of ICAO 9303 parts 4, 5 and 6.
const TD3 = ['P<UTOERIKSSON<<ANNA<MARIA<<<<<<<<<<<<<<<<<<<', 'L898902C36UTO7408122F1204159ZE184226B<<<<<10'];
const TD2 = ['I<UTOERIKSSON<<ANNA<MARIA<<<<<<<<<<<', 'D231458907UTO7408122F1204159<<<<<<<6'];
const TD1 = ['I<UTOD231458907<<<<<<<<<<<<<<<', '7408122F1204159UTO<<<<<<<<<<<6', 'ERIKSSON<<ANNA<MARIA<<<<<<<<<<'];
const zone = TD3.join('');
const changed = (at, text, from = zone) => from.slice(0, at) + text + from.slice(at + text.length);

describe('parseMrz', () => {
  it.each([
    ['TD3', TD3, { documentCode: 'P', documentNumber: 'L898902C3', optionalData: 'ZE184226B' }],
    ['TD2', TD2, { documentCode: 'I', documentNumber: 'D23145890', optionalData: '' }],
    ['TD1', TD1, { documentCode: 'I', documentNumber: 'D23145890', optionalData: '', optionalData2: '' }],
  ])('reads the %s specimen', (format, lines, fields) => {
    expect(parseMrz(lines.join('\n'))).toEqual({
      format,
      lines,
      issuingState: 'UTO',
      surname: 'ERIKSSON',
      givenNames: 'ANNA MARIA',
      nameMayBeTruncated: false,
      nationality: 'UTO',
      dateOfBirth: '740812',
      sex: 'F',
      dateOfExpiry: '120415',
      wrongCheckDigits: [],
      ...fields,
    });
  });

  it.each([
    ['no line end', zone],
    ['CR LF', `${TD3.join('\r\n')}\r\n`],
    ['CR, after an empty line', `\r${TD3.join('\r')}\r`],
    ['lower case', zone.toLowerCase()],
    ['spaces and tabs', ` ${TD3.join('\t').replaceAll('<<', '< <')} `],
    ['a byte-order mark', `\ufeff${zone}`],
    ["a scanner's STX and ETX", `\x02${zone}\x03`],
    ['full-width forms', zone.replaceAll('<', '＜')],
  ])('reads a scan with %s like a clean one', (_, text) => {
    expect(parseMrz(text)).toEqual(parseMrz(TD3.join('\n')));
  });

  it.each([
    ['document number', 53],
    ['date of birth', 63],
    ['date of expiry', 71],
    ['optional data', 86],
  ])('lists a wrong check digit of the %s', (field, at) => {
    expect(parseMrz(changed(at, '5')).wrongCheckDigits).toEqual([field, 'composite']);
  });

  it.each(['0', '<'])('takes %s as the check digit of empty optional data', (digit) => {
    expect(parseMrz(changed(72, `${'<'.repeat(14)}${digit}8`)).wrongCheckDigits).toEqual([]);
  });

  it('reads a twelve-character number as Belgian cards have it', () => {
    const mrz = parseMrz(changed(0, 'IDBEL000590696<1015<AB', TD1.join('')));
    expect(mrz).toMatchObject({ documentNumber: '000590696101', optionalData: 'AB' });
    expect(mrz.wrongCheckDigits).not.toContain('document number');
  });

  it('reads one name, a full name field, Germany and an unspecified sex', () => {
    const text = changed(64, '<', changed(0, `PPD<<${'A'.repeat(39)}`));
    expect(parseMrz(text)).toMatchObject({ documentCode: 'PP', issuingState: 'D', givenNames: '', sex: 'X' });
    expect(parseMrz(text).nameMayBeTruncated).toBe(true);
  });

  it.each([
    [TD3[1], /44 characters; a whole one has/],
    [zone.replaceAll('<', ';'), /character 2 /],
    [changed(5, 'ß'), /character 6 /],
    ['<'.repeat(1001), /longer than 1000/],
  ])('says why it refuses text (%#)', (text, message) => {
    expect(() => parseMrz(text)).toThrow(message);
  });

  it('throws nothing but FormatError, whatever the text', () => {
    const edits = fc.tuple(fc.nat(87), fc.string({ unit: 'binary', maxLength: 4 }));
    fc.assert(
      fc.property(edits, ([at, text]) => {
        try {
          resolveMrzDates(parseMrz(changed(at, text)), new Date('2026-01-01'));
          return true;
        } catch (error) {
          return error instanceof FormatError;
        }
      }),
      { numRuns: 500 },
    );
  });
});

describe('resolveMrzDates', () => {
  const at = new Date('2026-06-15T12:00:00Z');
  const resolve = (fields) => resolveMrzDates({ ...parseMrz(zone), dateOfExpiry: '300101', ...fields }, at);

  it.each([
    ['740812', '1974-08-12'],
    ['260616', '2026-06-16'],
    ['260617', '1926-06-17'],
    ['000229', '2000-02-29'],
    ['7408<<', '1974-08'],
    ['74<<<<', '1974'],
    ['740000', '1974'],
    ['26<<<<', '2026'],
    ['<<<<<<', null],
  ])('reads the birth date %s as %s', (dateOfBirth, want) => {
    expect(resolve({ dateOfBirth }).dateOfBirth).toBe(want);
  });

  it('puts a birth before the expiry', () => {
    expect(resolve({ dateOfBirth: '200101', dateOfExpiry: '120415' }).dateOfBirth).toBe('1920-01-01');
  });

  it.each([
    ['120415', '2012-04-15', false],
    ['860101', '2086-01-01', false],
    ['870101', '1987-01-01', false],
    ['990101', '1999-01-01', false],
    ['999999', null, true],
    ['300230', null, false],
    ['<<<<<<', null, false],
  ])('reads the expiry %s as %s', (field, dateOfExpiry, neverExpires) => {
    expect(resolve({ dateOfExpiry: field })).toMatchObject({ dateOfExpiry, neverExpires });
  });

  it("knows Spain's permanent card", () => {
    expect(resolve({ dateOfExpiry: '990101', issuingState: 'ESP', format: 'TD1' }).neverExpires).toBe(true);
  });
});

describe('access keys', () => {
  const fields = { documentNumber: 'L898902C3', dateOfBirth: '740812', dateOfExpiry: '120415' };

  it('computes check digits', () => {
    expect(['L898902C3', '740812', '<<<', ''].map(checkDigit)).toEqual(['6', '2', '0', '0']);
    expect(() => checkDigit('l8')).toThrow(FormatError);
  });

  // ICAO 9303-11 appendix D.2.
  it.each([
    ['I<UTOSTEVENSON<<PETER<JOHN<<<<<<<<<<D23145890<UTO3407127M95071227349<<<8', 'D23145890734934071279507122'],
    [
      'I<UTOD23145890<7349<<<<<<<<<<<3407127M9507122UTO<<<<<<<<<<<2STEVENSON<<PETER<JOHN<<<<<<<<<',
      'D23145890734934071279507122',
    ],
    ['I<UTOERIKSSON<<ANNA<MARIA<<<<<<<<<<<L898902C<3UTO6908061F9406236<<<<<<<8', 'L898902C<369080619406236'],
  ])('derives MRZ_information as the standard does (%#)', (text, want) => {
    expect(mrzInformation(accessKeyFromMrz(text))).toBe(want);
  });

  it('keeps the whole scan, and unknown parts of a date', () => {
    expect(accessKeyFromMrz(TD3.join('\n'))).toEqual({ kind: 'mrz', ...fields, mrz: zone });
    expect(mrzInformation(accessKeyFromMrz(changed(57, '74<<<<1')))).toBe('L898902C3674<<<<11204159');
  });

  it.each([
    ['document number', 44],
    ['date of birth', 57],
    ['date of expiry', 65],
  ])('names a misread %s, and not its value', (field, at) => {
    const message = `the MRZ has a wrong check digit for the ${field}: scan or type it again`;
    expect(() => accessKeyFromMrz(changed(at, '4'))).toThrow(new FormatError('malformed', message));
  });

  it('does not need the check digits outside the key', () => {
    expect(accessKeyFromMrz(changed(87, '9'))).toMatchObject(fields);
  });

  it.each([
    ['documentNumber', ' l898 902c3<< ', 'L898902C3'],
    ['dateOfBirth', '1974-08-12', '740812'],
    ['dateOfBirth', '19740812', '740812'],
    ['dateOfBirth', '1974/8/12', '740812'],
    ['dateOfBirth', '74 08 12', '740812'],
    ['dateOfBirth', '1974-xx-xx', '74<<<<'],
    ['dateOfBirth', '740000', '740000'],
    ['dateOfBirth', '<<<<<<', '<<<<<<'],
    ['dateOfExpiry', '999999', '999999'],
    ['dateOfExpiry', '9999-01-01', '990101'],
  ])('reads a typed %s of "%s"', (field, typed, want) => {
    expect(accessKeyFromFields({ ...fields, [field]: typed })).toEqual({ kind: 'mrz', ...fields, [field]: want });
  });

  it.each([
    ['dateOfBirth', '01/02/2024', /date of birth with the year first: YYYY-MM-DD/],
    ['dateOfBirth', '01.02.24', /year first/],
    ['dateOfBirth', '01022024', /year first/],
    ['dateOfBirth', '19121990', /not a day of the calendar/],
    ['dateOfBirth', '999999', /not a day of the calendar/],
    ['dateOfExpiry', '2023-02-29', /date of expiry is not a day/],
    ['dateOfExpiry', '30<<<<', /date of expiry is not a day/],
    ['documentNumber', '', /document number must be/],
    ['documentNumber', 'AB-123', /as the MRZ has it/],
    ['documentNumber', 'A'.repeat(24), /1 to 23/],
  ])('refuses a typed %s of "%s"', (field, typed, message) => {
    expect(() => accessKeyFromFields({ ...fields, [field]: typed })).toThrow(message);
  });

  it('reads a CAN with its leading zeros', () => {
    expect(accessKeyFromCan(' 012 345\r\n')).toEqual({ kind: 'can', can: '012345' });
    for (const text of ['', '123', '12345A', '1'.repeat(17)]) {
      expect(() => accessKeyFromCan(text)).toThrow('a CAN is 4 to 16 digits');
    }
  });
});
