import { fromBigInt } from '../bytes.js';
import { Tag } from './tlv.js';

function encodeLength(length: number): Buffer {
  if (length < 0x80) {
    return Buffer.of(length);
  }
  const bytes = fromBigInt(BigInt(length));
  return Buffer.concat([Buffer.of(0x80 | bytes.length), bytes]);
}

/** One object with a definite, shortest length. */
export function encodeTlv(tag: number, ...content: readonly Buffer[]): Buffer {
  const length = content.reduce((sum, part) => sum + part.length, 0);
  return Buffer.concat([tag < 0x100 ? Buffer.of(tag) : fromBigInt(BigInt(tag)), encodeLength(length), ...content]);
}

/** The content bytes of a dotted object identifier. */
export function oidContent(oid: string): Buffer {
  const [first = 0n, second = 0n, ...rest] = oid.split('.').map(BigInt);
  return Buffer.from(
    [first * 40n + second, ...rest].flatMap((arc) => {
      const bytes = [Number(arc & 0x7fn)];
      for (let left = arc >> 7n; left > 0n; left >>= 7n) {
        bytes.unshift(0x80 | Number(left & 0x7fn));
      }
      return bytes;
    }),
  );
}

/** DER encoders for the types that keys and protocol messages need. */
export const der = {
  sequence: (...items: readonly Buffer[]): Buffer => encodeTlv(Tag.Sequence, ...items),
  set: (...items: readonly Buffer[]): Buffer => encodeTlv(Tag.Set, ...items.toSorted((a, b) => a.compare(b))),
  oid: (oid: string): Buffer => encodeTlv(Tag.Oid, oidContent(oid)),
  octets: (bytes: Buffer): Buffer => encodeTlv(Tag.OctetString, bytes),
  bits: (bytes: Buffer): Buffer => encodeTlv(Tag.BitString, Buffer.of(0), bytes),
  null: (): Buffer => Buffer.of(Tag.Null, 0),
  /** A non-negative INTEGER. */
  integer(value: bigint | number): Buffer {
    const bytes = fromBigInt(BigInt(value));
    return bytes.readUInt8() & 0x80 ? encodeTlv(Tag.Integer, Buffer.of(0), bytes) : encodeTlv(Tag.Integer, bytes);
  },
};
