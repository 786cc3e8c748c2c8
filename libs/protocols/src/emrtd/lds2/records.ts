// The layouts of what LDS2 stores: ICAO 9303-10, tables 83, 86, 90 and 93.
import { type Certificate, FormatError, type Tlv, expectTag, parseCertificate, readTlv, toHex } from '#pki';
import { date, decodeString, text } from '../lds/fields.js';
import { type DocumentImage, describeImage } from '../lds/image.js';
import { BIOMETRICS_FILES } from './applications.js';

export interface TravelRecord {
  /** The state that was entered or left, by its code in Doc 9303-3. */
  readonly state: string;
  readonly date: string;
  readonly inspectionAuthority?: string;
  readonly inspectionLocation?: string;
  readonly inspectorReference?: string;
  readonly inspectionResult?: string;
  /** Approvals, refusals and revocations of visas, as free text. */
  readonly visaStatus?: string;
  /** `air`, `sea` or `land`; any other code as it stands. */
  readonly modeOfTravel?: string;
  readonly daysOfStay?: number;
  readonly conditions?: string;
}

export interface VisaRecord {
  /** The issuing state, by its code in Doc 9303-3. */
  readonly state: string;
  readonly documentType?: string;
  readonly documentNumber?: string;
  readonly passportNumber?: string;
  readonly numberOfEntries?: number;
  readonly durationOfStay?: { readonly days: number; readonly months: number; readonly years: number };
  /** In hex: the issuing state defines it, as it does `territory`. */
  readonly category?: string;
  readonly territory?: string;
  readonly placeOfIssue?: string;
  readonly dateOfIssue?: string;
  readonly dateOfExpiry: string;
  readonly endorsements?: string;
  readonly fullName?: string;
  readonly surname?: string;
  readonly givenNames?: string;
  readonly sex?: string;
  readonly dateOfBirth?: string;
  readonly nationality?: string;
  readonly mrz?: string;
  readonly machineReadableVisaA?: string;
  readonly machineReadableVisaB?: string;
  /** The number of the file in the additional biometrics. */
  readonly biometricsFile?: number;
}

/** The issuer defines the content. It is described as an image where it is one. */
export type AdditionalBiometric = DocumentImage;

/** What each record has around its content. */
export interface Sealed {
  /** The signature covers it whole, with tag and length. */
  readonly content: Tlv;
  readonly signature: Buffer;
  /** The record of EF.Certificates that has the signer's certificate, from 1. */
  readonly certificateNumber: number;
}

export interface RecordLayout<Content> {
  open(bytes: Buffer): Sealed;
  decode(content: Tlv): Content;
}

type Table<T> = { readonly [Name in keyof T]-?: readonly [tag: number, read: (value: Buffer) => T[Name]] };

const SIGNATURE = 0x5f37;
const CERTIFICATE_NUMBER = 0x5f38;
const MODES: Partial<Record<string, string>> = { A: 'air', S: 'sea', L: 'land' };

function number(value: Buffer): number {
  if (value.length === 0 || value.length > 2) {
    throw new FormatError('malformed', 'a number has no bytes, or more than two');
  }
  return value.readUIntBE(0, value.length);
}

const TRAVEL_FIELDS: Table<TravelRecord> = {
  state: [0x5f44, text],
  date: [0x5f45, date],
  inspectionAuthority: [0x5f4b, text],
  inspectionLocation: [0x5f46, text],
  inspectorReference: [0x5f4a, text],
  inspectionResult: [0x5f4d, decodeString],
  visaStatus: [0x5f4c, decodeString],
  modeOfTravel: [0x5f49, (value) => MODES[text(value)] ?? text(value)],
  daysOfStay: [0x5f48, number],
  conditions: [0x5f4e, decodeString],
};

const VISA_FIELDS: Table<VisaRecord> = {
  state: [0x5f28, text],
  documentType: [0x43, text],
  documentNumber: [0x5a, text],
  passportNumber: [0x5f75, text],
  numberOfEntries: [0x5f73, number],
  durationOfStay: [0x5f74, ([days = 0, months = 0, years = 0]) => ({ days, months, years })],
  category: [0x5f76, toHex],
  territory: [0x5f77, toHex],
  placeOfIssue: [0x49, text],
  dateOfIssue: [0x5f25, date],
  dateOfExpiry: [0x5f24, date],
  endorsements: [0x5f32, decodeString],
  fullName: [0x5b, text],
  surname: [0x5f33, text],
  givenNames: [0x5f34, text],
  sex: [0x5f35, decodeString],
  dateOfBirth: [0x5f2b, date],
  nationality: [0x5f2c, text],
  mrz: [0x5f1f, decodeString],
  machineReadableVisaA: [0x5f71, decodeString],
  machineReadableVisaB: [0x5f72, decodeString],
  biometricsFile: [0x5f40, (value) => number(value) - BIOMETRICS_FILES.base],
};

function readTable<T>(content: Tlv, table: Table<T>, required: readonly (keyof T & string)[]): T {
  const fields = Object.entries<readonly [number, (value: Buffer) => unknown]>(table).flatMap(([name, [tag, read]]) => {
    const field = content.find(tag);
    return field ? [[name, read(field.value)] as const] : [];
  });
  const missing = required.find((name) => !fields.some(([found]) => found === name));
  if (missing !== undefined) {
    throw new FormatError('malformed', `the record has no ${missing}`);
  }
  return Object.fromEntries(fields) as T;
}

/** A record's objects, up to the last one that its layout has: a chip may pad what follows (§3.7.2). */
function objectsUpTo(lastTag: number, bytes: Buffer): (tag: number, what: string) => Tlv {
  const objects = [readTlv(bytes)];
  for (let last = objects[0]; last !== undefined && last.tag !== lastTag; objects.push(last)) {
    last = readTlv(bytes, last.end);
  }
  return (tag, what) =>
    expectTag(
      objects.find((object) => object.tag === tag),
      tag,
      what,
    );
}

/** The copy of the state in front of the content is not signed, and is never used. */
function open(contentTag: number, bytes: Buffer): Sealed {
  const take = objectsUpTo(CERTIFICATE_NUMBER, bytes);
  return {
    content: take(contentTag, "the record's content"),
    signature: take(SIGNATURE, "the record's signature").value,
    certificateNumber: number(take(CERTIFICATE_NUMBER, "the reference to the signer's certificate").value),
  };
}

export const TRAVEL_LAYOUT: RecordLayout<TravelRecord> = {
  open: (bytes) => open(0x73, bytes),
  decode: (content) => readTable(content, TRAVEL_FIELDS, ['state', 'date']),
};

export const VISA_LAYOUT: RecordLayout<VisaRecord> = {
  open: (bytes) => open(0x71, bytes),
  decode: (content) => readTable(content, VISA_FIELDS, ['state', 'dateOfExpiry']),
};

export const BIOMETRICS_LAYOUT: RecordLayout<AdditionalBiometric> = {
  open: (bytes) => open(0x5f2e, expectTag(readTlv(bytes), 0x7f2e, 'the biometric data template').value),
  decode: ({ value }) => describeImage(value),
};

/** Throws `FormatError`. */
export function decodeCertificateRecord(record: Buffer): Certificate {
  return parseCertificate(objectsUpTo(0x72, record)(0x72, 'the certificate').value);
}
