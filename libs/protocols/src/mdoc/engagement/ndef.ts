// NFC Data Exchange Format messages.
import { FormatError } from '#pki/encoding';

/** Type name formats. */
export const Tnf = { WellKnown: 1, Media: 2, External: 4 } as const;

export interface NdefRecord {
  readonly tnf: number;
  readonly type: string;
  readonly id?: string;
  readonly payload: Buffer;
}

/** A Handover Select has some 200 bytes; this leaves room for the largest engagement and every carrier. */
export const MAX_NDEF_BYTES = 8192;

const Flag = { Begin: 0x80, End: 0x40, Chunk: 0x20, Short: 0x10, HasId: 0x08 } as const;
const TNF_BITS = 0x07;

/** Reads bytes that are exactly one message. Throws a `FormatError`. */
export function parseNdef(bytes: Buffer): NdefRecord[] {
  if (bytes.length > MAX_NDEF_BYTES) {
    throw new FormatError('too-large', `an NDEF message is longer than ${MAX_NDEF_BYTES} bytes`);
  }
  let offset = 0;
  const take = (length: number): Buffer => {
    if (length > bytes.length - offset) {
      throw new FormatError('truncated', 'the NDEF message ends before its last record does');
    }
    return bytes.subarray(offset, (offset += length));
  };

  const records: NdefRecord[] = [];
  for (let flags = 0; !(flags & Flag.End);) {
    flags = take(1).readUInt8();
    if (Boolean(flags & Flag.Begin) !== (records.length === 0)) {
      throw new FormatError('malformed', 'the first NDEF record, and no other, must be marked as the beginning');
    }
    if (flags & Flag.Chunk) {
      throw new FormatError('unsupported', 'an NDEF record is sent in chunks');
    }
    const typeLength = take(1).readUInt8();
    const payloadLength = flags & Flag.Short ? take(1).readUInt8() : take(4).readUInt32BE();
    const idLength = flags & Flag.HasId ? take(1).readUInt8() : 0;
    const type = take(typeLength).toString('latin1');
    const id = take(idLength).toString('latin1') || undefined;
    records.push({ tnf: flags & TNF_BITS, type, id, payload: take(payloadLength) });
  }
  if (offset < bytes.length) {
    throw new FormatError('malformed', `${bytes.length - offset} bytes follow the end of the NDEF message`);
  }
  return records;
}

function encodeRecord({ tnf, type, id = '', payload }: NdefRecord, position: number): Buffer {
  const short = payload.length <= 0xff;
  const length = Buffer.alloc(short ? 1 : 4);
  length.writeUIntBE(payload.length, 0, length.length);
  const flags = position | (short ? Flag.Short : 0) | (id ? Flag.HasId : 0) | tnf;
  const idLength = id ? [Buffer.of(id.length)] : [];
  return Buffer.concat([Buffer.of(flags, type.length), length, ...idLength, Buffer.from(type + id, 'latin1'), payload]);
}

export function encodeNdef(records: readonly NdefRecord[]): Buffer {
  const positionOf = (index: number): number =>
    (index === 0 ? Flag.Begin : 0) | (index === records.length - 1 ? Flag.End : 0);
  return Buffer.concat(records.map((record, index) => encodeRecord(record, positionOf(index))));
}

/** Well-known types are compared exactly. Media types and external types have no letter case. */
export function hasType(record: NdefRecord, type: string): boolean {
  return (record.tnf === Tnf.WellKnown ? record.type : record.type.toLowerCase()) === type;
}

/** A length byte and the text, as NDEF payloads carry names. */
export function countedText(text: string): Buffer {
  return Buffer.concat([Buffer.of(text.length), Buffer.from(text, 'latin1')]);
}
