// A strict CBOR reader (RFC 8949). cbor-x's decoder loses the received bytes, lets the last of two equal keys win,
// and builds objects and cycles from tags, so it never sees outside input.
import { isUtf8 } from 'node:buffer';
import { FormatError } from '../errors.js';
import { type CborItem, type CborKey, CborMap, CborTag, cborBytes, cborTagged } from './item.js';

export interface CborLimits {
  readonly maxBytes: number;
  readonly maxDepth: number;
  readonly maxItems: number;
}

/** A DeviceResponse is 7 deep, and has some 300 items and a portrait. A VICAL has 30 items and 1 kB for each entry. */
export const CBOR_LIMITS: CborLimits = { maxBytes: 16 * 2 ** 20, maxDepth: 32, maxItems: 250_000 };

/**
 * Tags by which cbor-x and its kin change the meaning of the data: packing, bundled strings, generic objects, shared
 * values, typed arrays, records, sets and maps. Two readers would see different content. Other tags are only labels.
 */
const EXTENSION_TAGS: readonly (readonly [first: number, last: number])[] = [
  [6, 6],
  [14, 15],
  [25, 25],
  [27, 29],
  [51, 51],
  [64, 87],
  [105, 105],
  [216, 256],
  [258, 259],
  [27_647, 32_767],
  [0xdff9, 0xffff],
  [0x5368_7264, 0x5368_7264],
  [1_811_940_352, 2_147_483_647],
];

const Major = { Unsigned: 0, Negative: 1, Bytes: 2, Text: 3, Array: 4, Map: 5, Tag: 6, Simple: 7 } as const;
const INDEFINITE = 31;
const BREAK = 0xff;

const malformed = (message: string): FormatError => new FormatError('malformed', message);

function narrowed(value: bigint): number | bigint {
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

function halfFloat(bits: number): number {
  const exponent = (bits >> 10) & 0x1f;
  const fraction = bits & 0x3ff;
  const normal = exponent === 0 ? fraction * 2 ** -24 : (1024 + fraction) * 2 ** (exponent - 25);
  const magnitude = exponent < 0x1f ? normal : fraction === 0 ? Infinity : NaN;
  return bits & 0x8000 ? -magnitude : magnitude;
}

function checkedText(content: Buffer): Buffer {
  if (!isUtf8(content)) {
    throw malformed('a CBOR text string is not valid UTF-8');
  }
  return content;
}

function keyOf(item: CborItem): CborKey {
  if (item.type === 'integer' || item.type === 'text' || item.type === 'bytes') {
    return item.value;
  }
  throw new FormatError('unsupported', `a CBOR map has a key of type ${item.type}`);
}

/** Most items are of these kinds, and hardly any is asked for its `raw`, which costs more than reading it. */
class Scalar<Type, Value> {
  readonly #source: Buffer;
  readonly #start: number;
  readonly #end: number;

  constructor(
    readonly type: Type,
    readonly value: Value,
    source: Buffer,
    start: number,
    end: number,
  ) {
    this.#source = source;
    this.#start = start;
    this.#end = end;
  }

  get raw(): Buffer {
    return this.#source.subarray(this.#start, this.#end);
  }
}

class Reader {
  offset = 0;
  private items = 0;

  constructor(
    private readonly bytes: Buffer,
    private readonly limits: CborLimits,
  ) {}

  item(depth: number): CborItem {
    if (depth > this.limits.maxDepth) {
      throw new FormatError('too-large', `CBOR is nested more than ${this.limits.maxDepth} deep`);
    }
    const start = this.offset;
    const initial = this.initialByte();
    const info = initial & 0x1f;
    switch (initial >> 5) {
      case Major.Unsigned:
        return this.scalar('integer', this.argument(info), start);
      case Major.Negative:
        return this.scalar('integer', narrowed(-1n - BigInt(this.argument(info))), start);
      case Major.Bytes:
        return this.scalar('bytes', this.string(Major.Bytes, info), start);
      case Major.Text:
        return this.scalar('text', this.text(info), start);
      case Major.Array:
        return { type: 'array', items: this.repeat(info, () => this.item(depth + 1)), raw: this.since(start) };
      case Major.Map: {
        const entries = this.repeat(info, () => [this.key(depth + 1), this.item(depth + 1)] as const);
        return { type: 'map', map: new CborMap(entries), raw: this.since(start) };
      }
      case Major.Tag:
        return { type: 'tag', tag: this.tag(info), content: this.item(depth + 1), raw: this.since(start) };
      default:
        return this.simple(info, start);
    }
  }

  /** Nearly half of all items are keys, and a key needs no `raw`. */
  private key(depth: number): CborKey {
    switch ((this.bytes[this.offset] ?? BREAK) >> 5) {
      case Major.Text:
        return this.text(this.initialByte() & 0x1f);
      case Major.Unsigned:
        return this.argument(this.initialByte() & 0x1f);
      default:
        return keyOf(this.item(depth));
    }
  }

  private scalar<const Type, Value>(type: Type, value: Value, start: number): Scalar<Type, Value> {
    return new Scalar(type, value, this.bytes, start, this.offset);
  }

  private since(start: number): Buffer {
    return this.bytes.subarray(start, this.offset);
  }

  /** Moves past `length` bytes, and returns where they start. */
  private take(length: number): number {
    if (length > this.bytes.length - this.offset) {
      throw new FormatError('truncated', 'the data ends inside a CBOR item');
    }
    this.offset += length;
    return this.offset - length;
  }

  private initialByte(): number {
    if (++this.items > this.limits.maxItems) {
      throw new FormatError('too-large', `CBOR has more than ${this.limits.maxItems} items`);
    }
    return this.bytes[this.take(1)] ?? BREAK;
  }

  /** Any width is accepted: JavaScript issuers do not write the shortest. */
  private argument(info: number): number | bigint {
    if (info < 24) {
      return info;
    }
    if (info > 27) {
      throw malformed('a CBOR item has a reserved or misplaced header');
    }
    const width = 1 << (info - 24);
    const at = this.take(width);
    return width === 8 ? narrowed(this.bytes.readBigUInt64BE(at)) : this.bytes.readUIntBE(at, width);
  }

  private length(info: number): number {
    const length = this.argument(info);
    const left = this.bytes.length - this.offset;
    if (length > left) {
      throw new FormatError(
        'truncated',
        `a CBOR item declares a length of ${String(length)}, but ${left} bytes follow`,
      );
    }
    return Number(length);
  }

  private repeat<T>(info: number, read: () => T): T[] {
    const values: T[] = [];
    if (info === INDEFINITE) {
      while (this.bytes[this.offset] !== BREAK) {
        values.push(read());
      }
      this.offset++;
    } else {
      for (let left = this.length(info); left > 0; left--) {
        values.push(read());
      }
    }
    return values;
  }

  /** Most text is ASCII, which needs neither a view of its own nor a check of its encoding. */
  private text(info: number): string {
    if (info === INDEFINITE) {
      return this.string(Major.Text, info).toString();
    }
    const { bytes } = this;
    const start = this.take(this.length(info));
    const end = this.offset;
    let at = start;
    while (at < end && (bytes[at] ?? 0x80) < 0x80) {
      at++;
    }
    return at < end ? checkedText(bytes.subarray(start, end)).toString() : bytes.toString('latin1', start, end);
  }

  private string(major: number, info: number): Buffer {
    if (info === INDEFINITE) {
      return Buffer.concat(this.repeat(info, () => this.chunk(major)));
    }
    const content = this.since(this.take(this.length(info)));
    return major === Major.Text ? checkedText(content) : content;
  }

  private chunk(major: number): Buffer {
    const initial = this.initialByte();
    if (initial >> 5 !== major || (initial & 0x1f) === INDEFINITE) {
      throw malformed('a CBOR string has a chunk of another type');
    }
    return this.string(major, initial & 0x1f);
  }

  private tag(info: number): number {
    const tag = this.argument(info);
    if (typeof tag === 'bigint' || EXTENSION_TAGS.some(([first, last]) => tag >= first && tag <= last)) {
      throw new FormatError('unsupported', `CBOR tag ${String(tag)} is an extension that is not accepted`);
    }
    return tag;
  }

  private simple(info: number, start: number): CborItem {
    switch (info) {
      case 20:
      case 21:
        return { type: 'boolean', value: info === 21, raw: this.since(start) };
      case 22:
      case 23:
        return { type: info === 22 ? 'null' : 'undefined', raw: this.since(start) };
      case 25:
        return { type: 'float', value: halfFloat(this.bytes.readUInt16BE(this.take(2))), raw: this.since(start) };
      case 26:
        return { type: 'float', value: this.bytes.readFloatBE(this.take(4)), raw: this.since(start) };
      case 27:
        return { type: 'float', value: this.bytes.readDoubleBE(this.take(8)), raw: this.since(start) };
      default:
        throw malformed('a CBOR item is an unassigned simple value, or a misplaced break');
    }
  }
}

/** Reads bytes that are exactly one item. Byte strings and `raw` are views of the input. */
export function decodeCbor(bytes: Buffer, limits: Partial<CborLimits> = CBOR_LIMITS): CborItem {
  const { maxBytes = CBOR_LIMITS.maxBytes, maxDepth = CBOR_LIMITS.maxDepth, maxItems = CBOR_LIMITS.maxItems } = limits;
  if (bytes.length > maxBytes) {
    throw new FormatError('too-large', `CBOR is longer than ${maxBytes} bytes`);
  }
  const reader = new Reader(bytes, { maxBytes, maxDepth, maxItems });
  const item = reader.item(1);
  if (reader.offset !== bytes.length) {
    throw malformed(`${bytes.length - reader.offset} bytes follow the end of the CBOR data`);
  }
  return item;
}

/** Reads the item inside tag 24. A digest covers the outer item's `raw`. */
export function decodeEmbeddedCbor(item: CborItem | undefined, what: string, limits?: Partial<CborLimits>): CborItem {
  return decodeCbor(cborBytes(cborTagged(item, CborTag.Embedded, what), what), limits);
}
