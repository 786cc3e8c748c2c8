// Decoders for ASN.1's simple types. Each takes the object, which may be missing, and its name for the error.
import { toBigInt } from '../bytes.js';
import { FormatError } from '../errors.js';
import { MAX_BER_DEPTH, Tag, type Tlv, expectTag } from './tlv.js';

/** Identifiers in use stay under 30 bytes; the UUID arc needs 20. */
const MAX_OID_BYTES = 64;
/** Twice the modulus of RSA-8192. */
const MAX_INTEGER_BYTES = 2048;
const CONSTRUCTED_OCTET_STRING = 0x24;

/** X.690 §8.19.4: the first number holds two arcs. */
function firstArcs(both: number | bigint): string {
  return both < 80 ? `${Math.floor(Number(both) / 40)}.${Number(both) % 40}` : `2.${BigInt(both) - 80n}`;
}

/** The dotted form of an identifier's content bytes. */
export function decodeOid(content: Buffer): string {
  if (content.length === 0 || content.length > MAX_OID_BYTES || content.readUInt8(content.length - 1) & 0x80) {
    throw new FormatError('malformed', 'an object identifier is malformed');
  }
  let dotted = '';
  let arc: number | bigint = 0;
  for (let at = 0; at < content.length; at++) {
    const byte = content[at] ?? 0;
    // Numbers are many times faster, and only the UUID arc outgrows them.
    arc =
      typeof arc === 'number' && arc < 2 ** 32 ? arc * 128 + (byte & 0x7f) : (BigInt(arc) << 7n) | BigInt(byte & 0x7f);
    if (byte < 0x80) {
      dotted = dotted === '' ? firstArcs(arc) : `${dotted}.${arc}`;
      arc = 0;
    }
  }
  return dotted;
}

export function readOid(object: Tlv | undefined, what: string): string {
  return decodeOid(expectTag(object, Tag.Oid, what).value);
}

/** Reads an INTEGER as unsigned: issuers leave out the sign byte of moduli and curve parameters. */
export function readUnsigned(object: Tlv | undefined, what: string): bigint {
  const { value } = expectTag(object, Tag.Integer, what);
  if (value.length === 0 || value.length > MAX_INTEGER_BYTES) {
    throw new FormatError('malformed', `${what} is empty, or longer than ${MAX_INTEGER_BYTES} bytes`);
  }
  return toBigInt(value);
}

/** Reads a count, version or identifier. */
export function readSmallInteger(object: Tlv | undefined, what: string): number {
  const { value: bytes } = expectTag(object, Tag.Integer, what);
  if (bytes.length === 1) {
    return bytes.readUInt8();
  }
  const value = readUnsigned(object, what);
  if (value > 0xffff_ffffn) {
    throw new FormatError('malformed', `${what} is out of range`);
  }
  return Number(value);
}

export function readSequence(object: Tlv | undefined, what: string): Tlv[] {
  return expectTag(object, Tag.Sequence, what).children();
}

/** Reads an OCTET STRING, joining the pieces of BER's constructed form. */
export function readOctets(object: Tlv | undefined, what: string, depth = 0): Buffer {
  if (object?.tag === CONSTRUCTED_OCTET_STRING && depth < MAX_BER_DEPTH) {
    return Buffer.concat(object.children().map((piece) => readOctets(piece, what, depth + 1)));
  }
  return expectTag(object, Tag.OctetString, what).value;
}

/** Reads a BIT STRING's bytes, without the count of unused bits. */
export function readBits(object: Tlv | undefined, what: string): Buffer {
  const { value } = expectTag(object, Tag.BitString, what);
  if (value.length === 0) {
    throw new FormatError('malformed', `${what} is empty`);
  }
  return value.subarray(1);
}
