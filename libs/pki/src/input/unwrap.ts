import { FormatError } from '../errors.js';
import { decodeText } from './text.js';

const SNIFFED_BYTES = 4096;
/** What no text file holds, while every binary format that we read does within its first bytes. */
// eslint-disable-next-line no-control-regex
const CONTROL = /[\x00-\x08\x0e-\x19\x1b-\x1f]/;
/** White space, and the invisible characters that come along with copying: zero-width ones and DOS's end of file. */
// eslint-disable-next-line no-control-regex
const BLANKS = /[\s\u200b\u2060\x1a]+/g;
const ARMOUR = /-{4,5} ?(BEGIN|END) [^-\r\n]{1,64}-{4,5}/gi;

/** Node's decoder skips what is not base64, so the text is checked first. Both alphabets are read. */
function fromBase64(text: string): Buffer | undefined {
  const digits = text.replace(BLANKS, '').replace(/={1,2}$/, '');
  const readable = digits.length > 0 && digits.length % 4 !== 1 && !/[^\w+/-]/.test(digits);
  return readable ? Buffer.from(digits, 'base64') : undefined;
}

function fromHexText(text: string): Buffer | undefined {
  const digits = text
    .replace(/\b0x|\\x/gi, '')
    .replace(BLANKS, '')
    .replace(/[:,-]/g, '');
  if (digits.length === 0 || /[^0-9a-f]/i.test(digits)) {
    return undefined;
  }
  if (digits.length % 2 !== 0) {
    throw new FormatError('truncated', 'the hex text has an odd number of digits');
  }
  return Buffer.from(digits, 'hex');
}

function fromPem(text: string, onBadBlock: (error: FormatError) => void): Buffer[] {
  const marks = Array.from(text.matchAll(ARMOUR), ({ 0: line, 1: word = '', index }) => ({
    begins: word.toUpperCase() === 'BEGIN',
    start: index,
    end: index + line.length,
  }));
  let count = 0;
  return marks.flatMap((mark, index) => {
    if (!mark.begins && marks[index - 1]?.begins) {
      return [];
    }
    count++;
    const next = marks[index + 1];
    if (!mark.begins || !next || next.begins) {
      onBadBlock(new FormatError('truncated', `PEM block ${count} has no ${mark.begins ? 'END' : 'BEGIN'} line`));
      return [];
    }
    // A block that was pasted from JSON or an environment variable has its line breaks spelt out.
    const bytes = fromBase64(text.slice(mark.end, next.start).replace(/\\[rn]/g, ''));
    if (!bytes) {
      onBadBlock(new FormatError('malformed', `PEM block ${count} is not base64`));
    }
    return bytes ? [bytes] : [];
  });
}

function raise(error: FormatError): never {
  throw error;
}

/**
 * The binary objects in a user's file: each block of PEM, or the one object in hex or base64. Anything else, binary
 * or text, is returned as it is. A damaged PEM block throws, unless `onBadBlock` takes it so that the rest is kept.
 */
export function unwrapInput(bytes: Buffer, onBadBlock: (error: FormatError) => void = raise): Buffer[] {
  if (CONTROL.test(decodeText(bytes.subarray(0, SNIFFED_BYTES)))) {
    return [bytes];
  }
  const text = decodeText(bytes);
  if (text.trim() === '') {
    throw new FormatError('truncated', 'the file is empty');
  }
  return text.search(ARMOUR) >= 0 ? fromPem(text, onBadBlock) : [fromHexText(text) ?? fromBase64(text) ?? bytes];
}
