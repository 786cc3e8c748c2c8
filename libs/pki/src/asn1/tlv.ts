// A BER-TLV reader for ASN.1 and ISO 7816 alike. It copies nothing and decodes one level at a time,
// so signed bytes stay as they were received and a large list costs only what is looked at.
import { FormatError } from '../errors.js';

/** Tags as their encoded bytes, read as one big-endian number: `0x30`, `0xa0`, `0x7f49`. */
export const Tag = {
  Boolean: 0x01,
  Integer: 0x02,
  BitString: 0x03,
  OctetString: 0x04,
  Null: 0x05,
  Oid: 0x06,
  Enumerated: 0x0a,
  Utf8String: 0x0c,
  NumericString: 0x12,
  PrintableString: 0x13,
  TeletexString: 0x14,
  Ia5String: 0x16,
  UtcTime: 0x17,
  GeneralizedTime: 0x18,
  VisibleString: 0x1a,
  UniversalString: 0x1c,
  BmpString: 0x1e,
  Sequence: 0x30,
  Set: 0x31,
} as const;

/** Nesting of indefinite lengths. A certificate inside CMS is about 12 deep. */
export const MAX_BER_DEPTH = 32;
/** ISO 7816-4 §6.3 allows tags of three bytes and lengths of four. */
const MAX_TAG_BYTES = 3;
const MAX_LENGTH_BYTES = 4;
/** An object of two bytes takes some 80 in memory. The longest list in use names 350,000 documents. */
const MAX_OBJECTS = 2 ** 20;

/** The objects that one call has read, those that it walked to find the end of an indefinite length included. */
interface Tally {
  count: number;
}

export interface TlvHeader {
  readonly tag: number;
  readonly constructed: boolean;
  readonly headerLength: number;
  /** `undefined` for BER's indefinite form. */
  readonly length: number | undefined;
}

export class Tlv {
  #searched: readonly Tlv[] | undefined;

  constructor(
    readonly tag: number,
    readonly constructed: boolean,
    private readonly source: Buffer,
    private readonly start: number,
    private readonly valueStart: number,
    private readonly valueEnd: number,
    /** The offset in the source just past this object. */
    readonly end: number,
  ) {}

  /** The content, without tag, length or end-of-contents marker. */
  get value(): Buffer {
    return this.source.subarray(this.valueStart, this.valueEnd);
  }

  /** The whole object as it was received. */
  get raw(): Buffer {
    return this.source.subarray(this.start, this.end);
  }

  /** The objects inside this one. */
  children(): Tlv[] {
    return readRange(this.source, this.valueStart, this.valueEnd);
  }

  /** The first object inside this one that has the tag. */
  find(tag: number): Tlv | undefined {
    return (this.#searched ??= this.children()).find((child) => child.tag === tag);
  }
}

function byteAt(bytes: Buffer, offset: number, limit: number): number {
  const byte = offset < limit ? bytes[offset] : undefined;
  if (byte === undefined) {
    throw new FormatError('truncated', 'the data ends inside a tag or length');
  }
  return byte;
}

/** Reads a tag and a length; the value need not be there. */
export function readTlvHeader(bytes: Buffer, offset = 0, limit: number = bytes.length): TlvHeader {
  let at = offset;
  let tag = byteAt(bytes, at++, limit);
  const constructed = (tag & 0x20) !== 0;
  if ((tag & 0x1f) === 0x1f) {
    do {
      if (at - offset === MAX_TAG_BYTES) {
        throw new FormatError('malformed', `a tag is longer than ${MAX_TAG_BYTES} bytes`);
      }
      tag = tag * 256 + byteAt(bytes, at++, limit);
    } while (tag & 0x80);
  }

  const first = byteAt(bytes, at++, limit);
  if (first === 0x80) {
    if (!constructed) {
      throw new FormatError('malformed', 'a primitive object has an indefinite length');
    }
    return { tag, constructed, headerLength: at - offset, length: undefined };
  }
  let length = first;
  if (first > 0x80) {
    if (first - 0x80 > MAX_LENGTH_BYTES) {
      throw new FormatError('too-large', `a length takes more than ${MAX_LENGTH_BYTES} bytes`);
    }
    length = 0;
    for (let left = first - 0x80; left > 0; left--) {
      length = length * 256 + byteAt(bytes, at++, limit);
    }
  }
  return { tag, constructed, headerLength: at - offset, length };
}

function readAt(bytes: Buffer, offset: number, limit: number, depth: number, tally: Tally): Tlv {
  if (++tally.count > MAX_OBJECTS) {
    throw new FormatError('too-large', `an object holds more than ${MAX_OBJECTS} others`);
  }
  const { tag, constructed, headerLength, length } = readTlvHeader(bytes, offset, limit);
  const valueStart = offset + headerLength;
  if (length !== undefined) {
    const end = valueStart + length;
    if (end > limit) {
      throw new FormatError('truncated', `an object declares ${length} bytes, but ${limit - valueStart} follow`);
    }
    return new Tlv(tag, constructed, bytes, offset, valueStart, end, end);
  }

  if (depth === MAX_BER_DEPTH) {
    throw new FormatError('too-large', `objects are nested more than ${MAX_BER_DEPTH} deep`);
  }
  let at = valueStart;
  while (byteAt(bytes, at, limit) !== 0 || byteAt(bytes, at + 1, limit) !== 0) {
    at = readAt(bytes, at, limit, depth + 1, tally).end;
  }
  return new Tlv(tag, constructed, bytes, offset, valueStart, at, at + 2);
}

function readRange(bytes: Buffer, start: number, limit: number): Tlv[] {
  const objects: Tlv[] = [];
  const tally = { count: 0 };
  for (let at = start; at < limit;) {
    const object = readAt(bytes, at, limit, 0, tally);
    objects.push(object);
    at = object.end;
  }
  return objects;
}

/** Reads the object at `offset`, and ignores what follows it. */
export function readTlv(bytes: Buffer, offset = 0): Tlv {
  return readAt(bytes, offset, bytes.length, 0, { count: 0 });
}

/** Reads bytes that are exactly one object. */
export function parseTlv(bytes: Buffer): Tlv {
  const object = readTlv(bytes);
  if (object.end !== bytes.length) {
    throw new FormatError('malformed', `${bytes.length - object.end} bytes follow the end of the data`);
  }
  return object;
}

/** Reads bytes that are a run of objects. */
export function parseTlvs(bytes: Buffer): Tlv[] {
  return readRange(bytes, 0, bytes.length);
}

/** Returns the object if it is there and has the tag. `what` names it in the error. */
export function expectTag(object: Tlv | undefined, tag: number, what: string): Tlv {
  if (object === undefined) {
    throw new FormatError('malformed', `${what} is missing`);
  }
  if (object.tag !== tag) {
    throw new FormatError('malformed', `${what} has tag ${tagName(object.tag)}, not ${tagName(tag)}`);
  }
  return object;
}

function tagName(tag: number): string {
  return tag.toString(16).toUpperCase().padStart(2, '0');
}
