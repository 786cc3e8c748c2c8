// Deviation lists (ICAO 9303-12) and defect lists (BSI TR-03129): what a state admits is wrong with issued documents.
import { Tag, type Tlv, expectTag, parseTlv, readSequence, readSmallInteger } from '../../asn1/index.js';
import { parseSignerIdentifier } from '../../cms/index.js';
import { FormatError } from '../../errors.js';
import type { SignerReference } from '../../trust/index.js';
import { readTime } from '../../x509/index.js';
import type { FaultList, ListedFault } from '../types.js';
import { readEntries } from './entries.js';
import {
  type Kinds,
  digestReference,
  faultOf,
  fieldOf,
  issuerSerial,
  keyIdReference,
  numberOf,
  parameterIn,
  untagged,
} from './faults.js';

export const DEVIATION_LIST_OID = '2.23.136.1.1.7';
export const DEFECT_LIST_OID = '0.4.0.127.0.7.3.1.5';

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

/** The fields of DeviationDocuments. */
const Field = { Type: 0, IssuerSerial: 1, KeyId: 2, Digest: 3, Issued: 4, Numbers: 5 } as const;
/** The fields of SignerCertificateReference, TR-03129-2 §8.1. Field 2 is a label, which no certificate carries. */
const Reference = { IssuerSerial: 0, KeyId: 1, Digest: 3 } as const;
const KNOWN_DEFECT_V2 = 0xa0;
/** A list's version field counts from 0. */
const LAST_VERSION = { 'deviation-list': 0, 'defect-list': 2 } as const;

/** Each field narrows the entry, so one that is not understood must cost the entry: skipping it would excuse more. */
function readRestriction(field: Tlv): Partial<ListedFault> {
  switch (numberOf(field)) {
    case Field.Type:
      return {
        documentType: untagged(field, Tag.PrintableString)
          .value.toString('latin1')
          .replace(/(?<![< ])[< ]+$/, ''),
      };
    case Field.IssuerSerial:
      return { signer: issuerSerial(field) };
    case Field.KeyId:
      return { signer: keyIdReference(field) };
    case Field.Digest:
      return { signer: digestReference(field) };
    case Field.Issued: {
      const [first, last] = untagged(field, Tag.Sequence).children();
      return { issued: { first: readTime(first, 'the first issue'), last: readTime(last, 'the last issue') } };
    }
    case Field.Numbers:
      return {
        documentNumbers: untagged(field, Tag.Set)
          .children()
          .map((number) => number.value.toString('latin1')),
      };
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
      const fields = readSequence(description, 'a description');
      const [[first], parameter] = [fields, parameterIn(fields)];
      return {
        ...covered,
        ...faultOf(DEVIATION_LIST_OID, DEVIATIONS, description.find(Tag.Oid), parameter),
        description: first?.tag === Tag.Oid ? undefined : first?.value.toString(),
      };
    });
}

/** A CaCertificateReference has fields [0] and [1] too, but with a name and an authority key identifier in them. */
function referencedSigner(reference: Tlv): SignerReference | undefined {
  const [serial, keyId, digest] = Object.values(Reference).map((number) => fieldOf(reference.children(), number));
  if (serial && untagged(serial, Tag.Sequence).find(Tag.Integer)) {
    return issuerSerial(serial);
  }
  return keyId && (!keyId.constructed || keyId.find(Tag.OctetString))
    ? keyIdReference(keyId)
    : digest && digestReference(digest);
}

function signerOf(fields: readonly Tlv[], version: number): SignerReference {
  if (version < 2) {
    return parseSignerIdentifier(fields[0]);
  }
  const signer = fields
    .filter(({ tag }) => tag === Tag.Sequence)
    .map(referencedSigner)
    .find(Boolean);
  if (signer === undefined) {
    throw new FormatError('unsupported', 'it names no document signer; a defect of a whole CA is not applied');
  }
  return signer;
}

function readKnownDefect(known: Tlv): ListedFault {
  if (known.tag !== KNOWN_DEFECT_V2) {
    const [type, parameter] = readSequence(known, 'a known defect');
    return faultOf(DEFECT_LIST_OID, DEFECTS, type, parameter);
  }
  const fields = untagged(known, Tag.Sequence).children();
  const text = fieldOf(fields, 1);
  return {
    ...faultOf(DEFECT_LIST_OID, DEFECTS, fields[0], parameterIn(fields)),
    description: text && untagged(text, Tag.Utf8String).value.toString(),
  };
}

function readDefect(defect: Tlv, version: number): ListedFault[] {
  const signer = signerOf(readSequence(defect, 'the defect'), version);
  const description = defect.find(Tag.Utf8String)?.value.toString();
  return expectTag(defect.find(Tag.Set), Tag.Set, 'its known defects')
    .children()
    .map(readKnownDefect)
    .map((fault) => ({ ...fault, signer, description: fault.description ?? description }));
}

/** Reads the signed content of either list. */
export function parseFaults(type: FaultList['type'], content: Buffer): Pick<FaultList, 'faults' | 'unreadable'> {
  const list = parseTlv(content);
  const version = readSmallInteger(readSequence(list, 'the list')[0], "the list's version");
  if (version > LAST_VERSION[type]) {
    throw new FormatError(
      'unsupported',
      `the list's version field is ${version}; none past ${LAST_VERSION[type]} is read`,
    );
  }
  const entries = expectTag(list.find(Tag.Set), Tag.Set, "the list's entries").children();
  const { values, unreadable } = readEntries(entries, (entry) =>
    type === 'defect-list' ? readDefect(entry, version) : readDeviation(entry),
  );
  return { faults: values.flat(), unreadable };
}
