import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { der } from '../asn1/index.js';
import { expectFormatErrorAtMost } from '../testing/mutations.js';
import { decodeText, unwrapInput } from './index.js';

const object = der.sequence(der.integer(5), der.octets(Buffer.from(Array.from({ length: 101 }, (_, i) => 255 - i))));
const base64 = object.toString('base64');
const pairs = object.toString('hex').match(/../g);
const pem = `-----BEGIN CERTIFICATE-----\n${base64.replace(/.{64}/g, '$&\n')}\n-----END CERTIFICATE-----\n`;

const ENCODINGS = {
  'UTF-8': (text) => Buffer.from(text),
  'UTF-8 with a BOM and CRLF': (text) => Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`),
  'UTF-8 with the end-of-file mark of DOS': (text) => Buffer.from(`${text}\x1a`),
  'Latin-1': (text) => Buffer.from(text, 'latin1'),
  'UTF-16LE': (text) => Buffer.from(`\uFEFF${text}`, 'utf16le'),
  'UTF-16BE': (text) => Buffer.from(`\uFEFF${text}`, 'utf16le').swap16(),
  'UTF-16LE without a BOM': (text) => Buffer.from(text, 'utf16le'),
  'UTF-16BE without a BOM': (text) => Buffer.from(text, 'utf16le').swap16(),
};

describe.each(Object.entries(ENCODINGS))('text in %s', (_, encode) => {
  it.each([
    ['PEM', pem],
    ['PEM with a title, indented', `Österreich\n${pem.replace(/^/gm, '  ')}`],
    ['PEM on one line', pem.replaceAll('\n', ' ')],
    ['PEM from JSON', JSON.stringify(pem)],
    ['base64', `${base64}\n`],
    ['base64url', object.toString('base64url')],
    ['hex', pairs.join('')],
    ['hex with colons', pairs.join(':').toUpperCase()],
    ['hex with spaces', ` ${pairs.join('\u00a0')}\n`],
    ['hex as in C', pairs.map((pair) => `0x${pair}`).join(', ')],
  ])('unwraps %s', (_, text) => {
    expect(unwrapInput(encode(text))).toEqual([object]);
  });

  it('is decoded', () => {
    expect(decodeText(encode('Müller'))).toBe('Müller');
  });
});

describe('unwrapInput', () => {
  it.each([
    ['DER', object],
    ['a binary file with PEM inside', Buffer.from(`PK\x03\x04${pem}`)],
    ['other text', Buffer.from('dn: dc=data,dc=download\n')],
  ])('leaves %s as it is', (_, bytes) => {
    expect(unwrapInput(bytes)).toEqual([bytes]);
  });

  it.each([
    ['', 'the file is empty'],
    [' \r\n', 'the file is empty'],
    ['30 0', 'odd number of digits'],
    [pem + pem.slice(0, 60), 'PEM block 2 has no END line'],
    [pem.slice(40) + pem, 'PEM block 1 has no BEGIN line'],
    [pem.replace('\n', '\n*'), 'PEM block 1 is not base64'],
  ])('names the fault (%#)', (text, message) => {
    expect(() => unwrapInput(Buffer.from(text))).toThrow(message);
  });

  it('keeps the good blocks of a bundle when the caller takes the bad ones', () => {
    const errors = [];
    const bundle = Buffer.from(`${pem}${pem.slice(0, 60)}\n${pem}`);
    expect(unwrapInput(bundle, (error) => errors.push(error.code))).toEqual([object, object]);
    expect(errors).toEqual(['truncated']);
  });

  it.each(['0x$& ', '\\x$&', '$&:', '$&\r\n'])('reads hex as %j across the slices in which it is cleaned', (form) => {
    const long = Buffer.alloc(70_000, object);
    expect(unwrapInput(Buffer.from(long.toString('hex').replace(/../g, form)))[0].equals(long)).toBe(true);
  });

  it('gives up on a flood of damaged blocks', () => {
    const flood = Buffer.from('-----BEGIN A-----'.repeat(10_001));
    expect(() => unwrapInput(flood, () => undefined)).toThrow('more than 10000 damaged PEM blocks');
  });

  it('throws nothing but FormatError', () => {
    fc.assert(fc.property(fc.uint8Array(), (bytes) => expectFormatErrorAtMost(() => unwrapInput(Buffer.from(bytes)))));
  });
});
