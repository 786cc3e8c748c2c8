import { describe, expect, it } from '@jest/globals';
import * as asn1js from 'asn1js';
import fc from 'fast-check';
import { fromHex } from '../bytes.js';
import { FormatError } from '../errors.js';
import { der, encodeTlv, parseTlv, readOctets, readOid, readUnsigned } from './index.js';

describe('the TLV reader', () => {
  it('reads what the writer wrote', () => {
    const tags = fc.constantFrom(0x04, 0x87, 0x5f1f, 0x7f49, 0x5f8101);
    fc.assert(
      fc.property(tags, fc.nat(70_000), (tag, length) => {
        const object = parseTlv(encodeTlv(tag, Buffer.alloc(length, 7)));
        expect([object.tag, object.value.length]).toEqual([tag, length]);
      }),
    );
  });

  it('joins a constructed string of indefinite length, and keeps its bytes', () => {
    const bytes = fromHex('2480 0401AA 2480 0402BBCC 0000 0000');
    expect(readOctets(parseTlv(bytes), 'string')).toEqual(fromHex('AABBCC'));
    expect(parseTlv(bytes).raw).toEqual(bytes);
  });

  it.each([
    { input: 'nothing', hex: '', code: 'truncated' },
    { input: 'a huge length', hex: '3084FFFFFFFF00', code: 'truncated' },
    { input: 'a length of five bytes', hex: '30850000000000', code: 'too-large' },
    { input: 'a tag of four bytes', hex: '5F81810100', code: 'malformed' },
    { input: 'trailing bytes', hex: '050000', code: 'malformed' },
    { input: 'a primitive of indefinite length', hex: '04800000', code: 'malformed' },
    { input: 'no end marker', hex: '30800500', code: 'truncated' },
    { input: 'deep nesting', hex: '3080'.repeat(10_000), code: 'too-large' },
  ])('refuses $input', ({ hex, code }) => {
    expect(() => parseTlv(fromHex(hex))).toThrow(expect.objectContaining({ code }));
  });

  it('keeps a child inside its parent', () => {
    expect(() => parseTlv(fromHex('3006 3002 0402 0500')).children()[0].children()).toThrow(FormatError);
  });
});

describe('values, beside asn1js', () => {
  it('agrees on object identifiers', () => {
    fc.assert(
      fc.property(fc.nat(2), fc.nat(39), fc.array(fc.nat(), { maxLength: 8 }), (first, second, rest) => {
        const oid = [first, second, ...rest].join('.');
        const theirs = Buffer.from(new asn1js.ObjectIdentifier({ value: oid }).toBER());
        expect(der.oid(oid)).toEqual(theirs);
        expect(readOid(parseTlv(theirs), 'oid')).toBe(oid);
      }),
    );
  });

  it('agrees on integers', () => {
    fc.assert(
      fc.property(fc.bigInt({ min: 0n, max: 1n << 300n }), (value) => {
        const theirs = Buffer.from(asn1js.Integer.fromBigInt(value).toBER());
        expect(der.integer(value)).toEqual(theirs);
        expect(readUnsigned(parseTlv(theirs), 'integer')).toBe(value);
      }),
    );
  });
});
