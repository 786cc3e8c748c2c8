// The files of the LDS1 application that hold no keys: ICAO 9303-10 §4.6 and §4.7.
import { der, encodeTlv, fromBigInt, fromHex } from '#pki';
import { timeDigits } from '../time.js';
import { encodeEmptyBiometricGroup } from './biometrics.js';
import type { MrzFields } from './mrz.js';
import { specimenPortrait } from './portrait.js';

export type OptionalGroup = 3 | 4 | 5 | 7 | 11 | 12 | 13 | 16;

/** How issuers depart from the standard in DG11 and DG12. */
export interface DetailQuirks {
  readonly bcdDates?: boolean;
  /** The tag list names `A0` where it should name `5F0F`. */
  readonly templateInTagList?: boolean;
  /** Leading, trailing and repeated fillers in the name and the place of birth. */
  readonly strayFillers?: boolean;
}

export interface GroupFacts extends DetailQuirks {
  readonly fields: MrzFields;
  readonly issuedAt: Date;
}

const GROUP_TAGS = fromHex('61 75 63 76 65 66 67 68 69 6A 6B 6C 6D 6E 6F 70');

const text = (tag: number, value: string): Buffer => encodeTlv(tag, Buffer.from(value));
const tagList = (...tags: readonly number[]): Buffer => encodeTlv(0x5c, ...tags.map((tag) => fromBigInt(BigInt(tag))));
const date = (tag: number, digits: string, { bcdDates }: DetailQuirks): Buffer =>
  bcdDates ? encodeTlv(tag, fromHex(digits)) : text(tag, digits);

export function encodeCom(groups: readonly number[], ldsVersion: string): Buffer {
  const tags = groups.map((group) => GROUP_TAGS.readUInt8(group - 1));
  return encodeTlv(0x60, text(0x5f01, ldsVersion), text(0x5f36, '040000'), tagList(...tags));
}

export function encodeDg1(lines: readonly string[]): Buffer {
  return encodeTlv(0x61, text(0x5f1f, lines.join('')));
}

function personalDetails(facts: GroupFacts): Buffer {
  const { surname, givenNames, dateOfBirth } = facts.fields;
  const stray = (value: string): string => (facts.strayFillers ? `<${value}<<<` : value);
  const century = dateOfBirth > timeDigits(facts.issuedAt).slice(2, 8) ? '19' : '20';
  return encodeTlv(
    0x6b,
    tagList(0x5f0e, facts.templateInTagList ? 0xa0 : 0x5f0f, 0x5f10, 0x5f2b, 0x5f11, 0x5f42),
    text(0x5f0e, stray(`${surname}<<${givenNames}`.replaceAll(' ', '<'))),
    encodeTlv(0xa0, der.integer(1), text(0x5f0f, 'SPÉCIMEN<<ÉCHANTILLON')),
    text(0x5f10, '0000000000'),
    date(0x5f2b, century + dateOfBirth.replaceAll('<', '0'), facts),
    text(0x5f11, stray(facts.strayFillers ? 'SPECIMEN CITY<<<UTOPIA' : 'SPECIMEN CITY<UTOPIA')),
    text(0x5f42, '1 SPECIMEN STREET<SPECIMEN CITY<UTOPIA'),
  );
}

function documentDetails(facts: GroupFacts): Buffer {
  const issued = timeDigits(facts.issuedAt);
  return encodeTlv(
    0x6c,
    tagList(0x5f19, 0x5f26, 0x5f1b, 0x5f55),
    text(0x5f19, 'SPECIMEN AUTHORITY OF UTOPIA'),
    date(0x5f26, issued.slice(0, 8), facts),
    text(0x5f1b, 'SPECIMEN, NOT VALID FOR TRAVEL'),
    date(0x5f55, issued, facts),
  );
}

function personsToNotify({ issuedAt }: GroupFacts): Buffer {
  const person = [
    text(0x5f50, timeDigits(issuedAt).slice(0, 8)),
    text(0x5f51, 'SPECIMEN<<CONTACT'),
    text(0x5f52, '0000000000'),
    text(0x5f53, '2 SPECIMEN STREET<SPECIMEN CITY<UTOPIA'),
  ];
  return encodeTlv(0x70, der.integer(1), encodeTlv(0xa1, ...person));
}

export const OPTIONAL_GROUPS: Record<OptionalGroup, (facts: GroupFacts) => Buffer> = {
  3: () => encodeEmptyBiometricGroup(0x63),
  4: () => encodeEmptyBiometricGroup(0x76),
  5: () => encodeTlv(0x65, der.integer(1), encodeTlv(0x5f40, specimenPortrait())),
  7: () => encodeTlv(0x67, der.integer(1), encodeTlv(0x5f43, specimenPortrait())),
  11: personalDetails,
  12: documentDetails,
  // The issuer defines the content, which need not be TLV.
  13: () => text(0x6d, 'SPECIMEN'),
  16: personsToNotify,
};
