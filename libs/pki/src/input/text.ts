import { isUtf8 } from 'node:buffer';
import { FormatError } from '../errors.js';

/** Three times the largest file in the field, the ICAO PKD's download of document signers. */
export const MAX_INPUT_BYTES = 256 * 1024 * 1024;
const SNIFFED_BYTES = 64;

type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be';

/** By its byte-order mark; without one, UTF-16 shows by the zero half of each ASCII character. */
export function sniffEncoding(bytes: Buffer): Encoding {
  const head = bytes.subarray(0, SNIFFED_BYTES);
  const zerosAt = (parity: number): boolean =>
    head.length >= 4 && head.every((byte, index) => (byte === 0) === (index % 2 === parity));
  if ((head[0] === 0xff && head[1] === 0xfe) || zerosAt(1)) {
    return 'utf-16le';
  }
  return (head[0] === 0xfe && head[1] === 0xff) || zerosAt(0) ? 'utf-16be' : 'utf-8';
}

/** A text file as people save it: UTF-8 or UTF-16, with or without a byte-order mark; failing those, Latin-1. */
export function decodeText(bytes: Buffer): string {
  if (bytes.length > MAX_INPUT_BYTES) {
    throw new FormatError('too-large', `the file is larger than ${MAX_INPUT_BYTES / 1024 / 1024} MiB`);
  }
  const encoding = sniffEncoding(bytes);
  if (encoding === 'utf-8') {
    // The `copy` of Windows ends a file that it joins with 1A.
    const end = bytes.at(-1) === 0x1a ? bytes.length - 1 : bytes.length;
    return bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1', 0, end).replace(/^(\uFEFF|ï»¿)+/, '');
  }
  const units = bytes.subarray(0, bytes.length - (bytes.length % 2));
  return (encoding === 'utf-16be' ? Buffer.from(units).swap16() : units).toString('utf16le').replace(/^\uFEFF+/, '');
}
