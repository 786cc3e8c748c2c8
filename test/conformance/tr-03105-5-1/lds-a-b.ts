// EF.COM and DG1.
import assert from 'node:assert/strict';
import { checkDigit } from '#protocols';
import { unit } from '../plan.js';
import { BAC, type Configuration } from './configurations.js';
import { type Edit, at, content, overwritten, removed, text, value } from './edits.js';
import { Because, envelopeFaults, fails, succeeds, tolerated } from './trials.js';

const badCom = (com: Edit, says: RegExp, reason = 'com-malformed') =>
  tolerated(Because.com, fails({ ...BAC, files: { com } }, `conformity:${reason}`, says));
const ofCom = envelopeFaults(0x61);

export const com = unit('LDS_A', 'EF.COM', 10, [
  [1, 'The tag is 61', badCom(ofCom.tag, /has tag 61/)],
  [2, 'The length is too small', badCom(ofCom.short, /declares 2 bytes, but 1 follow/)],
  [3, 'The length is too large', badCom(ofCom.long, /cut short/)],
  [4, 'The LDS version is 3.0', badCom(at([0], text('0300')), /LDS version/)],
  [5, 'The LDS version is missing', badCom(at([0], removed), /LDS version/)],
  [6, 'The Unicode version is 5.0.0', badCom(at([1], text('050000')), /Unicode version/)],
  [7, 'The Unicode version is missing', badCom(at([1], removed), /Unicode version/)],
  [8, 'The list of groups lacks DG1', badCom(at([2], value('75')), /other groups/, 'com-inconsistent')],
  [9, 'The list of groups is missing', badCom(at([2], removed), /list of data groups is missing/)],
  [
    10,
    'The LDS version is 1.8',
    succeeds({ ...BAC, sod: { version: 1 } }, (_, { contents }) => assert.ok(contents.files.com.includes('0108'))),
  ],
]);

/** Where the check digits are in the zone's 88 characters. */
const Digit = { number: 53, birth: 63, expiry: 71, optional: 86, composite: 87 };

const withFields = (mrz, more: Configuration = {}): Configuration => ({ ...BAC, mrz, ...more });
const reads = (mrz, expected: object, more?: Configuration) =>
  succeeds(withFields(mrz, more), ({ data }) => assert.deepEqual({ ...data.mrz, ...expected }, data.mrz));
const badField = (mrz, says: RegExp) => fails(withFields(mrz), 'conformity:mrz-malformed', says);
const otherPage = (printedMrz, says: RegExp) =>
  fails({ ...BAC, forgery: { printedMrz } }, 'mrz-match:mrz-mismatch', says);
const inDg1 = (edit: Edit) => ({ ...BAC, signed: { 1: edit } });

/** The number and the dates are typed, so that no difference from a scanned page can be what fails the case. */
const typed = ({ fields: { documentNumber, dateOfBirth, dateOfExpiry } }) => ({
  fields: { documentNumber, dateOfBirth, dateOfExpiry },
});

/** Sets one character, and then the composite check digit, unless it is that one. */
const withCharacter = (position: number, change: (old: string) => string): Configuration => ({
  ...inDg1(
    at(
      [0],
      content((bytes) => {
        const set = (zone: Buffer, index: number, character: string) =>
          overwritten(index, Buffer.from(character).toString('hex'))(zone);
        const zone = set(bytes, position, change(String.fromCharCode(bytes[position]))).toString();
        const composite = checkDigit(zone.slice(44, 54) + zone.slice(57, 64) + zone.slice(65, 87));
        return position === Digit.composite ? Buffer.from(zone) : set(Buffer.from(zone), Digit.composite, composite);
      }),
    ),
  ),
  access: typed,
});
const wrongDigit = (position: number, field: string) =>
  fails(
    withCharacter(position, (digit) => String((Number(digit) + 1) % 10)),
    'conformity:mrz-check-digit-wrong',
    new RegExp(`^DG1 has a wrong check digit: ${field}$`),
  );

const ofDg1 = envelopeFaults(0x62);
const UNREADABLE = ['data-integrity:mrz-unreadable', /no readable MRZ/] as const;
const NO_EXPIRY = ['validity:expiry-unreadable', /not a date/] as const;

export const dg1 = unit('LDS_B', 'DG1', 28, [
  [1, 'There is optional data', reads({ optionalData: 'ZE184226B' }, { optionalData: 'ZE184226B' })],
  [
    2,
    'The given names are cut short',
    reads({ givenNames: 'TEST HOLDER OF A NAME THAT IS TOO LONG' }, { nameMayBeTruncated: true }),
  ],
  [3, 'There is no given name', reads({ givenNames: '' }, { surname: 'SPECIMEN', givenNames: '' })],
  [
    4,
    'Empty optional data has the check digit 0, or a filler',
    succeeds(BAC, ({ data }) => assert.match(data.mrz.lines[1], /<{14}0\d$/)),
    succeeds(
      withCharacter(Digit.optional, () => '<'),
      ({ data }) => assert.match(data.mrz.lines[1], /<{15}\d$/),
    ),
  ],
  [5, 'The tag is 62', fails(inDg1(ofDg1.tag), ...UNREADABLE)],
  [6, 'The length is too small', fails(inDg1(ofDg1.short), 'data-integrity:hash-mismatch', /DG1/)],
  [
    7,
    'The length is too large',
    fails(inDg1(ofDg1.long), 'aborted:chip-error', /DG1: it ends before its declared length/),
  ],
  [8, 'The document code is unknown', badField({ documentCode: 'X' }, /document code/)],
  [
    9,
    'The issuing state has a digit',
    fails(withFields({ issuingState: 'UT0' }), 'issuer-country:unknown-state', /UT0/),
  ],
  [10, 'The name is empty', badField({ surname: '', givenNames: '' }, /no name/)],
  [11, "The name is not the page's", otherPage({ surname: 'OTHER' }, /in: surname\./)],
  [12, "The number is not the page's", otherPage({ documentNumber: 'SPEC00002' }, /in: document number$/)],
  [13, "The number's check digit is wrong", wrongDigit(Digit.number, 'document number')],
  [14, 'The nationality has a digit', badField({ nationality: 'UT0' }, /nationality/)],
  [15, 'The date of birth has a letter', badField({ dateOfBirth: '9A0412' }, /date of birth/)],
  [16, 'The date of birth is no day', badField({ dateOfBirth: '900231' }, /date of birth/)],
  [17, 'Its check digit is wrong', wrongDigit(Digit.birth, 'date of birth')],
  [18, 'The sex is an unknown letter', badField({ sex: 'A' }, /sex/)],
  [19, 'The date of expiry has a letter', fails(withFields({ dateOfExpiry: '4A0412' }), ...NO_EXPIRY)],
  [20, 'The date of expiry is no day', fails(withFields({ dateOfExpiry: '451332' }), ...NO_EXPIRY)],
  [21, 'Its check digit is wrong', wrongDigit(Digit.expiry, 'date of expiry')],
  [22, "The optional data's check digit is wrong", wrongDigit(Digit.optional, 'optional data')],
  [23, 'The composite check digit is wrong', wrongDigit(Digit.composite, 'composite')],
  [24, 'The object with the MRZ is missing', fails(inDg1(at([0], removed)), ...UNREADABLE)],
  [25, 'The day of birth is unknown', reads({ dateOfBirth: '9004<<' }, { dateOfBirth: '1990-04' })],
  [26, 'The month of birth is unknown', reads({ dateOfBirth: '90<<12' }, { dateOfBirth: '1990' })],
  [27, 'The year of birth is unknown', reads({ dateOfBirth: '<<0412' }, { dateOfBirth: null })],
  [28, 'All of the date of birth is unknown', reads({ dateOfBirth: '<<<<<<' }, { dateOfBirth: null })],
]);
