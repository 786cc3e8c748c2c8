import { describe, expect, it } from '@jest/globals';
import { Decoder } from 'cbor-x';
import fc from 'fast-check';
import { fromHex } from '../bytes.js';
import { FormatError } from '../errors.js';
import {
  EncodedCbor,
  TaggedCbor,
  cborArray,
  cborDateTime,
  cborMap,
  decodeCbor,
  decodeEmbeddedCbor,
  embeddedCbor,
  encodeCbor,
} from './index.js';

const decode = (hex, limits?) => decodeCbor(fromHex(hex), limits);

function plain(item) {
  switch (item.type) {
    case 'array':
      return item.items.map(plain);
    case 'map':
      return new Map([...item.map].map(([key, value]) => [key, plain(value)]));
    case 'tag':
      return new TaggedCbor(item.tag, plain(item.content));
    default:
      return item.type === 'null' ? null : item.value;
  }
}

describe('RFC 8949 Appendix A', () => {
  it.each([
    ['00', 0],
    ['1818', 24],
    ['1a000f4240', 1000000],
    ['1b000000e8d4a51000', 1000000000000],
    ['1bffffffffffffffff', 18446744073709551615n],
    ['3bffffffffffffffff', -18446744073709551616n],
    ['3903e7', -1000],
    ['fb3ff199999999999a', 1.1],
    ['f4', false],
    ['f6', null],
    ['4401020304', fromHex('01020304')],
    ['64f0908591', '\u{10151}'],
    ['8301820203820405', [1, [2, 3], [4, 5]]],
    [
      'a201020304',
      new Map([
        [1, 2],
        [3, 4],
      ]),
    ],
    ['d818456449455446', new TaggedCbor(24, fromHex('6449455446'))],
  ])('reads and writes %s', (hex, value) => {
    expect(plain(decode(hex))).toEqual(value);
    expect(encodeCbor(value).toString('hex')).toBe(hex);
  });

  it.each([
    ['f93e00', 1.5],
    ['f90001', 5.960464477539063e-8],
    ['f9c400', -4],
    ['f9fc00', -Infinity],
    ['f97e00', NaN],
    ['fa47c35000', 100000],
    ['5f42010243030405ff', fromHex('0102030405')],
    ['7f657374726561646d696e67ff', 'streaming'],
    ['9f018202039f0405ffff', [1, [2, 3], [4, 5]]],
    [
      'bf61610161629f0203ffff',
      new Map([
        ['a', 1],
        ['b', [2, 3]],
      ]),
    ],
  ])('reads %s', (hex, value) => {
    expect(plain(decode(hex))).toEqual(value);
  });

  it('reads and writes a date', () => {
    const hex = 'c074323031332d30332d32315432303a30343a30305a';
    expect(cborDateTime(decode(hex), 'date')).toEqual(new Date('2013-03-21T20:04:00Z'));
    expect(encodeCbor(new Date('2013-03-21T20:04:00.5Z')).toString('hex')).toBe(hex);
  });
});

describe('decodeCbor', () => {
  it('keeps the received bytes of lengths that are not the shortest', () => {
    const [embedded] = cborArray(decode('81 d818 590005 b90001 0102'), 'array');
    expect(embedded.raw).toEqual(fromHex('d818 590005 b90001 0102'));
    expect(decodeEmbeddedCbor(embedded, 'item').raw).toEqual(fromHex('b90001 0102'));
    expect(encodeCbor([new EncodedCbor(embedded.raw)])).toEqual(fromHex('81 d818 590005 b90001 0102'));
  });

  it('tells keys of different types apart', () => {
    const map = cborMap(decode('a3 01 0a 6131 0b 4131 0c'), 'map');
    expect([1, '1', Buffer.from('1')].map((key) => plain(map.get(key)))).toEqual([10, 11, 12]);
  });

  it.each([
    ['nothing', '', 'truncated'],
    ['trailing bytes', '0000', 'malformed'],
    ['a duplicate key', 'a2 6161 00 6161 01', 'malformed'],
    ['a duplicate key in another width', 'a2 01 00 1b0000000000000001 01', 'malformed'],
    ['a duplicate key in chunks', 'a2 6161 00 7f6161ff 01', 'malformed'],
    ['a float as key', 'a1 f93c00 00', 'unsupported'],
    ['invalid UTF-8', '62c328', 'malformed'],
    ['a character split over chunks', '7f 61c3 61bc ff', 'malformed'],
    ['a text chunk in a byte string', '5f 6161 ff', 'malformed'],
    ['a huge string', '5bffffffffffffffff', 'truncated'],
    ['a huge array', '9affffffff', 'truncated'],
    ['an array without its break', '9f01', 'truncated'],
    ['a break after a key', 'bf01ff', 'malformed'],
    ['a reserved header', '1c', 'malformed'],
    ['an indefinite integer', '1f', 'malformed'],
    ['deep arrays', '81'.repeat(100_000) + '00', 'too-large'],
    ['deep tags', 'c1'.repeat(100_000) + '00', 'too-large'],
    ...['d81b', 'd81c', 'd81d', 'd833', 'd840', 'd869', 'd90102', 'd90103', 'd9dfff', 'd9e000'].map((tag) => [
      `extension tag ${tag}`,
      `${tag}80`,
      'unsupported',
    ]),
  ])('refuses %s', (_, hex, code) => {
    expect(() => decode(hex)).toThrow(expect.objectContaining({ name: 'FormatError', code }));
  });

  it.each([
    ['maxDepth', '818100', 3],
    ['maxItems', '5f4040ff', 3],
    ['maxBytes', '43000000', 4],
  ])('holds %s exactly', (name, hex, limit) => {
    expect(decode(hex, { [name]: limit }).raw).toEqual(fromHex(hex));
    expect(() => decode(hex, { [name]: limit - 1 })).toThrow(expect.objectContaining({ code: 'too-large' }));
  });

  it.each(['2023-02-30T00:00:00Z', '2023-13-01T00:00:00Z', '2023-01-01T24:00:00Z', '2023-01-01T00:00:00', '1'])(
    'refuses the date %s',
    (text) => {
      expect(() => cborDateTime(decodeCbor(encodeCbor(new TaggedCbor(0, text))), 'date')).toThrow(FormatError);
    },
  );

  it('answers any bytes with an item or a FormatError', () => {
    fc.assert(
      fc.property(fc.uint8Array({ maxLength: 12 }), (bytes) => {
        try {
          return decodeCbor(Buffer.from(bytes)).raw.equals(bytes);
        } catch (error) {
          return error instanceof FormatError;
        }
      }),
      { numRuns: 2000 },
    );
  });
});

describe('encodeCbor', () => {
  it('leaves out undefined members, and embeds', () => {
    expect(encodeCbor(embeddedCbor({ a: 1n, b: undefined }))).toEqual(fromHex('d818 44 a1616101'));
  });

  it('writes what both our reader and cbor-x read back', () => {
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 3 },
        fc.integer(),
        fc.string({ unit: 'grapheme' }),
        fc.uint8Array({ maxLength: 9000, size: 'medium' }).map((bytes) => Buffer.from(bytes)),
        fc.array(tie('value')),
        fc.array(fc.tuple(fc.integer(), tie('value'))).map((entries) => new Map(entries)),
      ),
    }));
    const theirs = new Decoder({ mapsAsObjects: false });
    fc.assert(
      fc.property(value, (input) => {
        expect(plain(decodeCbor(encodeCbor(input)))).toEqual(input);
        expect(theirs.decode(encodeCbor(input))).toEqual(input);
      }),
      { numRuns: 50 },
    );
  });
});
