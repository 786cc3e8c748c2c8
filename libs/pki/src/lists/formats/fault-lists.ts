// Deviation lists (ICAO 9303-12) and defect lists (BSI TR-03129): what a state admits is wrong with issued documents.
import { Tag, type Tlv, expectTag, parseTlv, readOid, readSequence, readSmallInteger } from '../../asn1/index.js';
import { parseSignerIdentifier } from '../../cms/index.js';
import { FormatError } from '../../errors.js';
import type { HashName } from '../../keys/index.js';
import type { DeclaredFaultKind, SignerReference } from '../../trust/index.js';
import { parseName, readSerialNumber, readTime } from '../../x509/index.js';
import type { FaultList, ListedFault } from '../types.js';
import { readEntries } from './entries.js';

export const DEVIATION_LIST_OID = '2.23.136.1.1.7';
export const DEFECT_LIST_OID = '0.4.0.127.0.7.3.1.5';

type Kinds = readonly (readonly [arc: string, kind: DeclaredFaultKind])[];

const DEVIATIONS: Kinds = [
  ['1.1', 'signer-signature-wrong'],
  ['1.2', 'signer-malformed'],
  ['1.3', 'csca-malformed'],
  ['1.4', 'active-authentication-key-compromised'],
  ['2.1', 'data-group-malformed'],
  ['2.2', 'data-group-hash-wrong'],
  ['2.3', 'sod-signature-wrong'],
  ['2.4', 'com-inconsistent'],
  ['3.1', 'mrz-data-wrong'],
  ['3.2', 'mrz-check-digit-wrong'],
  ['4', 'chip'],
  ['5', 'national'],
];

const DEFECTS: Kinds = [
  ['1.1', 'signer-revoked'],
  ['1.2', 'signer-replaced'],
  ['1.3', 'chip-authentication-key-compromised'],
  ['1.4', 'active-authentication-key-compromised'],
  ['2.1', 'data-group-malformed'],
  ['2.2', 'sod-signature-wrong'],
  ['2.3', 'com-inconsistent'],
  ['3', 'eid-application'],
  ['4.1', 'card-security-malformed'],
  ['4.2', 'chip-security-malformed'],
  ['4.3', 'power-down-needed'],
  ['4.4', 'signer-malformed'],
];

/** The fields of DeviationDocuments, and of DeviationDescription. */
const Field = { Type: 0x80, IssuerSerial: 0xa1, KeyId: 0x82, Digest: 0x83, Issued: 0xa4, Numbers: 0xa5 } as const;
const PARAMETER = 0xa0;
const IMPLICIT_PARAMETER = 0x80;

/** The digest's length tells its algorithm, which a deviation list need not name. */
const HASH_BY_LENGTH: Readonly<Record<number, HashName>> = {
  20: 'sha1',
  28: 'sha224',
  32: 'sha256',
  48: 'sha384',
  64: 'sha512',
};

function issuerSerial(object: Tlv): SignerReference {
  const [issuer, serial] = object.children();
  return {
    type: 'issuer-serial',
    issuer: parseName(expectTag(issuer, Tag.Sequence, "the signer's issuer")),
    serialNumber: readSerialNumber(serial),
  };
}

function digestReference(digest: Buffer): SignerReference {
  const hash = HASH_BY_LENGTH[digest.length];
  if (hash === undefined) {
    throw new FormatError('unsupported', "the signer's digest is of no known algorithm");
  }
  return { type: 'digest', hash, digest };
}

function faultOf(root: string, kinds: Kinds, type: Tlv | undefined, parameter: Tlv | undefined): ListedFault {
  const oid = readOid(type, "the fault's type");
  const kind = kinds.find(([arc]) => `${oid}.`.startsWith(`${root}.${arc}.`))?.[1] ?? 'other';
  if (parameter === undefined || !kind.startsWith('data-group-')) {
    return { kind, oid, parameter: parameter?.raw };
  }
  const numbers = parameter.constructed ? parameter.children() : [parameter];
  const dataGroups = numbers.map((number) =>
    number.tag === IMPLICIT_PARAMETER && number.value.length === 1
      ? number.value.readUInt8()
      : readSmallInteger(number, 'a data group number'),
  );
  return { kind, oid, parameter: parameter.raw, dataGroups };
}

/** Each field narrows the entry, so one that is not understood must cost the entry: skipping it would excuse more. */
function readRestriction(field: Tlv): Partial<ListedFault> {
  switch (field.tag) {
    case Field.Type:
      return { documentType: field.value.toString('latin1').replace(/[< ]+$/, '') };
    case Field.IssuerSerial:
      return { signer: issuerSerial(field) };
    case Field.KeyId:
      return { signer: { type: 'key-id', keyId: field.value } };
    case Field.Digest:
      return { signer: digestReference(field.value) };
    case Field.Issued: {
      const [first, last] = field.children();
      return { issued: { first: readTime(first, 'the first issue'), last: readTime(last, 'the last issue') } };
    }
    case Field.Numbers:
      return { documentNumbers: field.children().map((number) => number.value.toString('latin1')) };
    default:
      throw new FormatError('unsupported', 'it names its documents by an unknown field');
  }
}

function readDeviation(deviation: Tlv): ListedFault[] {
  const [documents, descriptions] = readSequence(deviation, 'the deviation');
  const restrictions = readSequence(documents, 'its documents').map(readRestriction);
  const covered = Object.assign({}, ...restrictions) as Partial<ListedFault>;
  return expectTag(descriptions, Tag.Set, 'its descriptions')
    .children()
    .map((description) => {
      const [first] = readSequence(description, 'a description');
      const parameter = description.find(PARAMETER)?.children()[0] ?? description.find(IMPLICIT_PARAMETER);
      return {
        ...covered,
        ...faultOf(DEVIATION_LIST_OID, DEVIATIONS, description.find(Tag.Oid), parameter),
        description: first?.tag === Tag.Oid ? undefined : first?.value.toString(),
      };
    });
}

function readDefect(defect: Tlv): ListedFault[] {
  const [id] = readSequence(defect, 'the defect');
  const signer = parseSignerIdentifier(id);
  return expectTag(defect.find(Tag.Set), Tag.Set, 'its known defects')
    .children()
    .map((known) => {
      const [type, parameter] = readSequence(known, 'a known defect');
      return {
        ...faultOf(DEFECT_LIST_OID, DEFECTS, type, parameter),
        signer,
        description: defect.find(Tag.Utf8String)?.value.toString(),
      };
    });
}

/** Reads the signed content of either list. */
export function parseFaults(type: FaultList['type'], content: Buffer): Pick<FaultList, 'faults' | 'unreadable'> {
  const list = parseTlv(content);
  const version = readSmallInteger(readSequence(list, 'the list')[0], "the list's version");
  if (version !== 0) {
    throw new FormatError('unsupported', `the list's version field is ${version}; only 0 is read`);
  }
  const entries = expectTag(list.find(Tag.Set), Tag.Set, "the list's entries").children();
  const { values, unreadable } = readEntries(entries, type === 'defect-list' ? readDefect : readDeviation);
  return { faults: values.flat(), unreadable };
}
