import { fromBigInt } from '../bytes.js';
import { Tag } from './tlv.js';

const widthOf = (value: number): number => Math.max(1, Math.ceil((32 - Math.clz32(value)) / 8));

/** One object with a definite, shortest length. */
export function encodeTlv(tag: number, ...content: readonly Buffer[]): Buffer {
  const length = content.reduce((sum, part) => sum + part.length, 0);
  const longForm = length < 0x80 ? 0 : widthOf(length);
  const object = Buffer.allocUnsafe(widthOf(tag) + 1 + longForm + length);
  let at = object.writeUIntBE(tag, 0, widthOf(tag));
  if (longForm > 0) {
    object[at++] = 0x80 | longForm;
  }
  at = object.writeUIntBE(length, at, widthOf(length));
  for (const part of content) {
    object.set(part, at);
    at += part.length;
  }
  return object;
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
