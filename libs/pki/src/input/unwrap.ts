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
/** Any character that is not of a digit, of what may stand before one, or of what may part two. */
// eslint-disable-next-line no-control-regex
const NOT_HEX = /[^\da-fx\\:,\s\u200b\u2060\x1a-]/i;
const SLICE_LENGTH = 64 * 1024;
/** More than a file of trust data may hold. */
const MAX_PEM_BLOCKS = 300_000;
/** Each costs an error. */
const MAX_DAMAGED_BLOCKS = 10_000;

/**
 * V8 keeps a record of every match until a replacement is done, which for a large text is many times its size. So the
 * text is taken in slices, each cut before a character that can only begin a match.
 */
function without(text: string, ...patterns: readonly RegExp[]): string {
  const cut = /\W/g;
  const slices: string[] = [];
  for (let start = 0, end: number; start < text.length; start = end) {
    cut.lastIndex = start + SLICE_LENGTH;
    end = cut.exec(text)?.index ?? text.length;
    slices.push(patterns.reduce((slice, pattern) => slice.replace(pattern, ''), text.slice(start, end)));
  }
  return slices.join('');
}

/** Node's decoder skips what is not base64, so the text is checked first. Both alphabets are read. */
function fromBase64(text: string): Buffer | undefined {
  const digits = without(text, BLANKS).replace(/={1,2}$/, '');
  const readable = digits.length > 0 && digits.length % 4 !== 1 && !/[^\w+/-]/.test(digits);
  return readable ? Buffer.from(digits, 'base64') : undefined;
}

function fromHexText(text: string): Buffer | undefined {
  const digits = NOT_HEX.test(text) ? '' : without(text, /\b0x|\\x/gi, BLANKS, /[:,-]/g);
  if (digits.length === 0 || /[^0-9a-f]/i.test(digits)) {
    return undefined;
  }
  if (digits.length % 2 !== 0) {
    throw new FormatError('truncated', 'the hex text has an odd number of digits');
  }
  return Buffer.from(digits, 'hex');
}

/** What stands between each pair of marks, or which mark a block lacks. */
function* armoured(text: string): Generator<{ body: string } | { lacks: 'BEGIN' | 'END' }> {
  let start: number | undefined;
  for (const { 0: line, 1: word = '', index } of text.matchAll(ARMOUR)) {
    const begins = word.toUpperCase() === 'BEGIN';
    if (start !== undefined) {
      yield begins ? { lacks: 'END' } : { body: text.slice(start, index) };
    } else if (!begins) {
      yield { lacks: 'BEGIN' };
    }
    start = begins ? index + line.length : undefined;
  }
  if (start !== undefined) {
    yield { lacks: 'END' };
  }
}

function fromPem(text: string, onBadBlock: (error: FormatError) => void): Buffer[] {
  const blocks: Buffer[] = [];
  let count = 0;
  for (const block of armoured(text)) {
    if (++count > MAX_PEM_BLOCKS) {
      throw new FormatError('too-large', `the file has more than ${MAX_PEM_BLOCKS} PEM blocks`);
    }
    // A block that was pasted from JSON or an environment variable has its line breaks spelt out.
    const bytes = 'body' in block ? fromBase64(without(block.body, /\\[rn]/g)) : undefined;
    if (bytes) {
      blocks.push(bytes);
    } else if (count - blocks.length > MAX_DAMAGED_BLOCKS) {
      throw new FormatError('too-large', `the file has more than ${MAX_DAMAGED_BLOCKS} damaged PEM blocks`);
    } else if ('lacks' in block) {
      onBadBlock(new FormatError('truncated', `PEM block ${count} has no ${block.lacks} line`));
    } else {
      onBadBlock(new FormatError('malformed', `PEM block ${count} is not base64`));
    }
  }
  return blocks;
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
