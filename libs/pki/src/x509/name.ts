import { isUtf8 } from 'node:buffer';
import { Tag, type Tlv, expectTag, readOid, readSequence } from '../asn1/index.js';
import { FormatError } from '../errors.js';
import type { GeneralNames, Name, NameAttribute } from './types.js';

/** Names in use stay under 500 bytes. */
const MAX_NAME_BYTES = 8192;
const COUNTRY = '2.5.4.6';
const STATE = '2.5.4.8';
const LABELS = new Map([
  ['2.5.4.3', 'CN'],
  ['2.5.4.4', 'SN'],
  ['2.5.4.5', 'serialNumber'],
  [COUNTRY, 'C'],
  ['2.5.4.7', 'L'],
  [STATE, 'ST'],
  ['2.5.4.9', 'street'],
  ['2.5.4.10', 'O'],
  ['2.5.4.11', 'OU'],
  ['2.5.4.12', 'title'],
  ['2.5.4.17', 'postalCode'],
  ['2.5.4.20', 'telephoneNumber'],
  ['2.5.4.42', 'GN'],
  ['2.5.4.97', 'organizationIdentifier'],
  ['1.2.840.113549.1.9.1', 'emailAddress'],
  ['0.9.2342.19200300.100.1.25', 'DC'],
]);
const BYTE_STRINGS = new Set<number>([
  Tag.Utf8String,
  Tag.NumericString,
  Tag.PrintableString,
  Tag.TeletexString,
  Tag.Ia5String,
  Tag.VisibleString,
]);
const DIRECTORY_NAME = 0xa4;
const URI = 0x86;

/** Issuers put UTF-8 and Latin-1 into any of the one-byte string types, so the content decides. */
function decodeValue({ tag, value, raw }: Tlv): string {
  if (BYTE_STRINGS.has(tag)) {
    return value.toString(isUtf8(value) ? 'utf8' : 'latin1');
  }
  if (tag === Tag.BmpString && value.length % 2 === 0) {
    return Buffer.from(value).swap16().toString('utf16le');
  }
  if (tag === Tag.UniversalString && value.length % 4 === 0) {
    const points = Array.from({ length: value.length / 4 }, (_, index) => value.readUInt32BE(4 * index));
    if (points.every((point) => point <= 0x10ffff)) {
      return String.fromCodePoint(...points);
    }
  }
  return `#${raw.toString('hex')}`;
}

/** RFC 4518 §2: compatibility forms, case, format characters and runs of spaces make no difference. */
function prepare(value: string): string {
  return value
    .replace(/\p{Cf}/gu, '')
    .normalize('NFKC')
    .toUpperCase()
    .toLowerCase()
    .replace(/\s+/g, ' ')
    .trim();
}

/** Spells out what could move a terminal's cursor, break a line or turn the text around. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]/gu,
    (char) => `\\u{${(char.codePointAt(0) ?? 0).toString(16)}}`,
  );
}

const comparable = ({ oid, value }: NameAttribute): string => `${oid}=${JSON.stringify(prepare(value))}`;
const shown = ({ oid, value }: NameAttribute): string =>
  `${LABELS.get(oid) ?? oid}=${printable(value.replace(/[\\,+]/g, '\\$&'))}`;

/** Values that differ are joined. Were the first to count, reordering a name would move it to another jurisdiction. */
function valueOf({ attributes }: Name, type: string, normalize: (value: string) => string): string | undefined {
  const values = attributes.filter(({ oid }) => oid === type).map(({ value }) => normalize(value));
  return values.length > 0 ? [...new Set(values)].sort().join('+') : undefined;
}

class ParsedName implements Name {
  readonly attributes: readonly NameAttribute[];
  readonly #rdns: readonly NameAttribute[][];
  #text?: string;
  #country?: string;
  #key?: string;
  #looseKey?: string;

  constructor(
    readonly raw: Buffer,
    rdns: readonly NameAttribute[][],
  ) {
    this.#rdns = rdns;
    this.attributes = rdns.flat();
  }

  get text(): string {
    return (this.#text ??= this.#rdns.map((rdn) => rdn.map(shown).join(' + ')).join(', '));
  }

  get country(): string | undefined {
    return (this.#country ??= valueOf(this, COUNTRY, (value) => printable(value.trim().toUpperCase())));
  }

  get key(): string {
    return (this.#key ??= this.#rdns.map((rdn) => rdn.map(comparable).sort().join('+')).join(','));
  }

  get looseKey(): string {
    return (this.#looseKey ??= this.attributes.map(comparable).sort().join(','));
  }
}

function parseAttribute(attribute: Tlv): NameAttribute {
  const [type, value] = readSequence(attribute, "a name's attribute");
  if (!value) {
    throw new FormatError('malformed', "a name's attribute has no value");
  }
  return { oid: readOid(type, "a name's attribute type"), value: decodeValue(value) };
}

export function parseName(object: Tlv | undefined, what = 'a name'): Name {
  const name = expectTag(object, Tag.Sequence, what);
  if (name.raw.length > MAX_NAME_BYTES) {
    throw new FormatError('too-large', `${what} is longer than ${MAX_NAME_BYTES} bytes`);
  }
  const rdns = name
    .children()
    .map((rdn) => expectTag(rdn, Tag.Set, `a part of ${what}`).children().map(parseAttribute));
  return new ParsedName(name.raw, rdns);
}

export function parseGeneralNames(items: readonly Tlv[]): GeneralNames {
  return {
    names: items.filter(({ tag }) => tag === DIRECTORY_NAME).map((item) => parseName(item.children()[0])),
    uris: items.filter(({ tag }) => tag === URI).map(({ value }) => printable(value.toString('latin1').trim())),
  };
}

const states = new WeakMap<Name, string | undefined>();

/** The state or province, in a form that can be compared. */
export function stateOf(name: Name): string | undefined {
  if (!states.has(name)) {
    states.set(name, valueOf(name, STATE, prepare));
  }
  return states.get(name);
}
