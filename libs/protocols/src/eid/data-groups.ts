// The ASN.1 of the eID application's data groups, BSI TR-03110-4 §2.2.3.1. Every tag is explicit. No error quotes
// a value, since all of them are personal.
import { inflateRawSync, inflateSync } from 'node:zlib';
import {
  FormatError,
  Tag,
  type Tlv,
  expectTag,
  parseTlv,
  readOctets,
  readOid,
  readSequence,
  readTlv,
  toHex,
} from '#pki';
import { describeImage } from '../emrtd/lds/image.js';
import { knownPartOf } from '../emrtd/mrz/dates.js';
import { DATA_GROUP_OF, type EidAddress, type EidField, type EidFields, type EidPlace } from './fields.js';

const APPLICATION = 0x60;
const PlaceTag = { Street: 0xaa, City: 0xab, State: 0xac, Country: 0xad, Postcode: 0xae } as const;
const Choice = { First: 0xa1, Second: 0xa2 } as const;
const STRING_TAGS: readonly number[] = [Tag.Utf8String, Tag.PrintableString, Tag.NumericString, Tag.Ia5String];
/** A residence permit's conditions have up to 750 characters. */
export const MAX_INFLATED_BYTES = 64 * 1024;
/** What German cards have for a holder without a given name. */
const NO_NAME = '---';

const UTF8 = new TextDecoder('utf-8', { fatal: true });

function utf8(bytes: Buffer): string {
  try {
    return UTF8.decode(bytes).trim();
  } catch {
    throw new FormatError('malformed', 'a text is not UTF-8');
  }
}

/** The other string types are all subsets of UTF-8. */
function text(object: Tlv): string {
  if (!STRING_TAGS.includes(object.tag)) {
    throw new FormatError('malformed', 'a text is not of a string type');
  }
  return utf8(object.value);
}

const inner = (object: Tlv): Tlv => parseTlv(object.value);

/** YYYYMMDD, with spaces for what is not known. */
function date(object: Tlv): string {
  const digits = STRING_TAGS.includes(object.tag) ? object.value.toString('latin1') : '';
  if (!/^[\d ]{8}$/.test(digits)) {
    throw new FormatError('malformed', 'a date is not eight digits or spaces');
  }
  return /^\d{4}/.test(digits) ? knownPartOf(digits.slice(0, 4), digits.slice(4, 6), digits.slice(6)) : '';
}

function address(object: Tlv): EidAddress {
  const place = expectTag(object, Tag.Sequence, 'a place');
  const [street, city = '', state, country = '', postcode] = Object.values(PlaceTag).map((tag) => {
    const part = place.find(tag);
    return part && text(inner(part));
  });
  return { ...(street && { street }), city, ...(state && { state }), country, ...(postcode && { postcode }) };
}

function generalPlace(object: Tlv): EidPlace {
  if (object.tag === Choice.First) {
    return { text: text(inner(object)) };
  }
  return object.tag === Choice.Second ? { noPlace: text(inner(object)) } : address(object);
}

/** The guideline says DEFLATE, and not whether zlib's frame is around it. */
function inflate(compressed: Buffer): Buffer {
  for (const method of [inflateSync, inflateRawSync]) {
    try {
      return method(compressed, { maxOutputLength: MAX_INFLATED_BYTES });
    } catch {
      continue;
    }
  }
  throw new FormatError('malformed', `a compressed text is damaged, or longer than ${MAX_INFLATED_BYTES} bytes`);
}

function longText(object: Tlv): string {
  if (object.tag !== Choice.Second) {
    return text(inner(expectTag(object, Choice.First, 'a text')));
  }
  const bytes = inflate(readOctets(inner(object), 'a compressed text'));
  // What is compressed may be the whole UTF8String, or only its characters. No text starts with a form feed.
  return bytes[0] === Tag.Utf8String ? text(parseTlv(bytes)) : utf8(bytes);
}

function optionalData(object: Tlv): EidFields['optionalData'] {
  return expectTag(object, Tag.Set, 'the optional data')
    .children()
    .map((entry) => {
      const [type, value] = readSequence(entry, 'an optional datum');
      return { type: readOid(type, "an optional datum's type"), ...(value && { value: toHex(value.raw) }) };
    });
}

const DECODERS: { readonly [Field in EidField]: (object: Tlv) => EidFields[Field] } = {
  documentType: text,
  issuingState: (object) => (object.tag === Tag.Sequence ? address(object) : text(object)),
  dateOfExpiry: date,
  givenNames: (object) => (text(object) === NO_NAME ? '' : text(object)),
  familyNames: text,
  artisticName: text,
  academicTitle: text,
  dateOfBirth: date,
  placeOfBirth: generalPlace,
  nationality: text,
  sex: text,
  optionalData,
  birthName: text,
  writtenSignature: (object) => describeImage(readOctets(object, 'the signature')),
  dateOfIssue: date,
  placesOfResidence: (object) => (object.tag === Tag.Set ? object.children() : [object]).map(generalPlace),
  communityId: (object) => toHex(readOctets(object, 'the community id')),
  residencePermit1: longText,
  residencePermit2: longText,
  phoneNumber: text,
  emailAddress: text,
};

export const tagOf = (field: EidField): number => APPLICATION + DATA_GROUP_OF[field];

/** `undefined` for a group that the issuer has left blank: a file of zeros, or a tag around nothing. Throws `FormatError`. */
export function decodeEidGroup<Field extends EidField>(field: Field, file: Buffer): EidFields[Field] | undefined {
  if (file.every((byte) => byte === 0)) {
    return undefined;
  }
  const group = expectTag(readTlv(file), tagOf(field), `DG${DATA_GROUP_OF[field]}`);
  return group.value.length === 0 ? undefined : DECODERS[field](inner(group));
}
