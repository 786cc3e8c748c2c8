// The `encode` entry of cbor-x is plain JavaScript; its main entry also loads streams and a native decoder.
import { Encoder } from 'cbor-x/encode';
import { CborTag } from './item.js';

/** An item that is encoded already, such as a received transcript. It is written as it is. */
export class EncodedCbor {
  constructor(readonly raw: Buffer) {}
}

export class TaggedCbor {
  constructor(
    readonly tag: number,
    readonly content: CborInput,
  ) {}
}

/** A `Date` becomes a `tdate`. Maps keep their order, and an object's `undefined` members are left out. */
export type CborInput =
  | number
  | bigint
  | string
  | boolean
  | null
  | Buffer
  | Date
  | EncodedCbor
  | TaggedCbor
  | readonly CborInput[]
  | ReadonlyMap<number | string | Buffer, CborInput>
  | { readonly [key: string]: CborInput | undefined };

const encoder = new Encoder({ useRecords: false, mapsAsObjects: false, tagUint8Array: false, variableMapSize: true });
const MajorBits = { Unsigned: 0x00, Negative: 0x20, Bytes: 0x40, Array: 0x80, Map: 0xa0, Tag: 0xc0 } as const;

/** cbor-x writes a number past 32 bits as a float, and any bigint in nine bytes. */
function head(majorBits: number, argument: number | bigint): Buffer {
  if (argument <= 0xffff) {
    const short = Number(argument);
    const wide = short <= 0xff ? [majorBits | 24, short] : [majorBits | 25, short >> 8, short & 0xff];
    return Buffer.from(short < 24 ? [majorBits | short] : wide);
  }
  if (argument > 0xffff_ffff_ffff_ffffn) {
    throw new RangeError('the number does not fit a CBOR integer');
  }
  const bytes = Buffer.from(encoder.encode(argument > 0xffff_ffff ? BigInt(argument) : Number(argument)));
  bytes.writeUInt8(bytes.readUInt8() | majorBits);
  return bytes;
}

function writeMap(entries: readonly (readonly [CborInput, CborInput | undefined])[], out: Buffer[]): void {
  const present = entries.filter((entry): entry is readonly [CborInput, CborInput] => entry[1] !== undefined);
  out.push(head(MajorBits.Map, present.length));
  for (const [key, value] of present) {
    write(key, out);
    write(value, out);
  }
}

// Containers are walked here because cbor-x cannot splice in bytes that are encoded already.
function write(value: CborInput, out: Buffer[]): void {
  if (typeof value === 'bigint' || (typeof value === 'number' && Number.isSafeInteger(value))) {
    out.push(value < 0 ? head(MajorBits.Negative, -1n - BigInt(value)) : head(MajorBits.Unsigned, BigInt(value)));
  } else if (Buffer.isBuffer(value)) {
    out.push(head(MajorBits.Bytes, value.length), value);
  } else if (typeof value !== 'object' || value === null) {
    out.push(encoder.encode(value));
  } else if (value instanceof EncodedCbor) {
    out.push(value.raw);
  } else if (value instanceof Date) {
    write(new TaggedCbor(CborTag.DateTime, value.toISOString().replace(/\.\d+Z$/, 'Z')), out);
  } else if (value instanceof TaggedCbor) {
    out.push(head(MajorBits.Tag, value.tag));
    write(value.content, out);
  } else if (Array.isArray(value)) {
    out.push(head(MajorBits.Array, value.length));
    for (const item of value as readonly CborInput[]) {
      write(item, out);
    }
  } else {
    writeMap(value instanceof Map ? [...(value as Map<CborInput, CborInput>)] : Object.entries(value), out);
  }
}

/** Encodes with definite, shortest lengths (ISO 18013-5 §8.1). */
export function encodeCbor(value: CborInput): Buffer {
  const out: Buffer[] = [];
  write(value, out);
  return Buffer.concat(out);
}

/** `#6.24(bstr .cbor value)` */
export function embeddedCbor(value: CborInput): TaggedCbor {
  return new TaggedCbor(CborTag.Embedded, encodeCbor(value));
}
