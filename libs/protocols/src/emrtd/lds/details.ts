// DG11, DG12 and DG16 (ICAO 9303-10). Every field is optional.
import type { PersonName } from '../mrz/index.js';
import { type FieldTable, date, dateTime, name, names, parts, readFields, text } from './fields.js';
import { elementsIn, openDataGroup } from './files.js';
import { type DocumentImage, describeImage } from './image.js';

export interface PersonalDetails {
  readonly fullName?: PersonName;
  readonly otherNames?: readonly PersonName[];
  readonly personalNumber?: string;
  readonly dateOfBirth?: string;
  readonly placeOfBirth?: readonly string[];
  readonly address?: readonly string[];
  readonly telephone?: string;
  readonly profession?: string;
  readonly title?: string;
  readonly summary?: string;
  readonly proofOfCitizenship?: DocumentImage;
  readonly otherDocumentNumbers?: readonly string[];
  readonly custody?: string;
}

const PERSONAL_DETAILS: FieldTable<PersonalDetails> = {
  fullName: [0x5f0e, name],
  otherNames: [0x5f0f, names],
  personalNumber: [0x5f10, text],
  dateOfBirth: [0x5f2b, date],
  placeOfBirth: [0x5f11, parts],
  address: [0x5f42, parts],
  telephone: [0x5f12, text],
  profession: [0x5f13, text],
  title: [0x5f14, text],
  summary: [0x5f15, text],
  proofOfCitizenship: [0x5f16, describeImage],
  otherDocumentNumbers: [0x5f17, parts],
  custody: [0x5f18, text],
};

export interface DocumentDetails {
  readonly issuingAuthority?: string;
  readonly dateOfIssue?: string;
  readonly otherPersons?: readonly PersonName[];
  readonly endorsements?: string;
  readonly taxOrExitRequirements?: string;
  readonly frontImage?: DocumentImage;
  readonly rearImage?: DocumentImage;
  readonly personalizedAt?: string;
  readonly personalizationSystem?: string;
}

const DOCUMENT_DETAILS: FieldTable<DocumentDetails> = {
  issuingAuthority: [0x5f19, text],
  dateOfIssue: [0x5f26, date],
  otherPersons: [0x5f1a, names],
  endorsements: [0x5f1b, text],
  taxOrExitRequirements: [0x5f1c, text],
  frontImage: [0x5f1d, describeImage],
  rearImage: [0x5f1e, describeImage],
  personalizedAt: [0x5f55, dateTime],
  personalizationSystem: [0x5f56, text],
};

export interface PersonToNotify {
  readonly recordedOn?: string;
  readonly name?: PersonName;
  readonly telephone?: string;
  readonly address?: readonly string[];
}

const PERSON_TO_NOTIFY: FieldTable<PersonToNotify> = {
  recordedOn: [0x5f50, date],
  name: [0x5f51, name],
  telephone: [0x5f52, text],
  address: [0x5f53, parts],
};

export function decodePersonalDetails(file: Buffer): PersonalDetails {
  return readFields(openDataGroup(11, file), PERSONAL_DETAILS);
}

export function decodeDocumentDetails(file: Buffer): DocumentDetails {
  return readFields(openDataGroup(12, file), DOCUMENT_DETAILS);
}

/** A count, then a template for each person: A1, A2 and so on. */
export function decodePersonsToNotify(file: Buffer): PersonToNotify[] {
  return elementsIn(openDataGroup(16, file))
    .filter(({ constructed }) => constructed)
    .map((template) => readFields(template, PERSON_TO_NOTIFY));
}
