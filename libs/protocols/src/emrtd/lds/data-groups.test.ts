import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { der, fromHex, encodeTlv as tlv } from '#pki';
import { expectFormatErrorAtMost, mutationsOf } from '../../../../pki/src/testing/mutations.js';
import { decodeCom } from './com.js';
import { decodeDataGroup } from './data-groups.js';
import { describeImage } from './image.js';

const at = new Date('2026-01-01');
const text = (tag, value) => tlv(tag, Buffer.from(value));
const uint = (value, bytes) => fromHex(value.toString(16).padStart(2 * bytes, '0'));

// Headers alone, each of an image 300 wide and 400 high. The JPEG has a smaller frame inside its Exif segment.
const JPEG = fromHex('FFD8 FFE1 000D FFC0001108 0010 0010 0300 FF FFC4 0002 FFC2 0011 08 0190 012C 03 FFD9');
const JP2 = fromHex(`0000000C 6A502020 0D0A870A 00000014 66747970 6A703220 00000000 6A703220
  0000001E 6A703268 00000016 69686472 00000190 0000012C 0003 07070000`);
const J2C = fromHex('FF4FFF51 002F 0000 0000012E 00000191 00000002 00000001');
const PNG = fromHex('89504E47 0D0A1A0A 0000000D 49484452 0000012C 00000190');
const image = (mediaType, bytes) => ({ mediaType, width: 300, height: 400, base64: bytes.toString('base64') });

function face({ bytes = JPEG, points = 0, short = 0, size = [300, 400] } = {}) {
  const length = uint(32 + 8 * points + bytes.length - short, 4);
  const information = [Buffer.alloc(2), uint(size[0], 2), uint(size[1], 2), Buffer.alloc(6)];
  return Buffer.concat([length, uint(points, 2), Buffer.alloc(14 + 8 * points), ...information, bytes]);
}

function record(faces, short = 0) {
  const body = Buffer.concat(faces);
  return tlv(0x5f2e, Buffer.from('FAC\x00010\x00'), uint(14 + body.length - short, 4), uint(faces.length, 2), body);
}

const nested = (tags, inner) => tags.reduceRight((content, tag) => tlv(tag, content), inner);
const representation = tlv(0x30, fromHex('800100'), nested([0xa1, 0xa0, 0xa0, 0x80], JP2), fromHex('9F7001FF'));
const record39794 = nested([0x7f2e, 0xa1], tlv(0x65, fromHex('A003800103'), tlv(0xa1, representation)));
const dg2 = (...blocks) =>
  tlv(0x75, tlv(0x7f61, der.integer(blocks.length), ...blocks.map((block) => tlv(0x7f60, tlv(0xa1), block))));
const facesOf = (...blocks) => decodeDataGroup(2, dg2(...blocks), at).faces;

const ZONE = 'P<UTOERIKSSON<<ANNA<MARIA<<<<<<<<<<<<<<<<<<<L898902C36UTO7408122F1204159ZE184226B<<<<<10';
const DG11 = tlv(
  0x6b,
  tlv(0x5c, fromHex('5F0E A0 5F2B')),
  text(0x5f0e, 'SPÉCIMEN<<ZOË<TEST'),
  tlv(0xa0, der.integer(2), text(0x5f0f, 'SAMPLE<<ONE'), text(0x5f0f, 'SAMPLE')),
  ...Object.entries({
    0x5f10: '123',
    0x5f2b: '19740812',
    0x5f11: 'ZENITH<UTO',
    0x5f42: '1 TEST ROAD<ZENITH',
    0x5f12: '555',
    0x5f13: 'TEST<PILOT',
    0x5f14: 'DR',
    0x5f15: 'NONE',
    0x5f17: 'A1<B2',
    0x5f18: 'SHARED',
  }).map(([tag, value]) => text(Number(tag), value)),
  tlv(0x5f16, JPEG),
);
const DG12 = tlv(
  0x6c,
  tlv(0x5c),
  text(0x5f19, 'PASSPORT OFFICE'),
  text(0x5f26, '20240131'),
  tlv(0xa0, der.integer(1), text(0x5f1a, 'SPECIMEN<<CHILD')),
  text(0x5f1b, 'NO<REMARKS'),
  text(0x5f1c, 'PAID'),
  tlv(0x5f1d, JPEG),
  tlv(0x5f1e, JP2),
  text(0x5f55, '20240130235958'),
  text(0x5f56, 'M-1'),
);
const person = (tag, name) =>
  tlv(tag, text(0x5f50, '20240131'), text(0x5f51, name), text(0x5f52, '555'), text(0x5f53, 'ROAD<TOWN'));
const DG16 = tlv(0x70, der.integer(2), person(0xa1, 'SAMPLE<<ONE'), person(0xa2, 'SAMPLE<<TWO'));

describe('images', () => {
  it.each([
    ['image/jpeg', JPEG],
    ['image/jp2', JP2],
    ['image/j2c', J2C],
    ['image/png', PNG],
  ])('measures %s', (mediaType, bytes) => {
    expect(describeImage(bytes)).toEqual(image(mediaType, bytes));
    fc.assert(fc.property(mutationsOf(bytes), (mutated) => describeImage(mutated).mediaType.includes('/')));
  });

  it('gives bytes of no known format as they are', () => {
    expect(describeImage(Buffer.of(1, 2, 3))).toEqual({ mediaType: 'application/octet-stream', base64: 'AQID' });
  });

  it.each([
    [5, 0x65, 0x5f40, 'displayedPortraits'],
    [7, 0x67, 0x5f43, 'displayedSignatures'],
  ])('decodes DG%i', (number, tag, imageTag, field) => {
    const file = tlv(tag, der.integer(2), tlv(imageTag, JPEG), tlv(imageTag, JP2));
    expect(decodeDataGroup(number, file, at)).toEqual({
      [field]: [image('image/jpeg', JPEG), image('image/jp2', JP2)],
    });
  });
});

describe('DG2', () => {
  const jpeg = { standard: 'ISO/IEC 19794-5', ...image('image/jpeg', JPEG) };

  it('gives every face of every template, in either standard', () => {
    expect(facesOf(record([face({ points: 3 }), face({ bytes: J2C })]), record39794)).toEqual([
      jpeg,
      { standard: 'ISO/IEC 19794-5', ...image('image/j2c', J2C) },
      { standard: 'ISO/IEC 39794-5', ...image('image/jp2', JP2) },
    ]);
  });

  it.each([8, 1, -4])('gives the whole image when the lengths are short by %i (NZ, GB)', (short) => {
    expect(facesOf(record([face({ short })], short))).toEqual([jpeg]);
  });

  it("gives the image's own size where the record has none, and both where they differ", () => {
    expect(facesOf(record([face({ size: [0, 0] }), face({ size: [30, 40] })]))).toEqual([
      jpeg,
      { ...jpeg, width: 30, height: 40, encodedSize: { width: 300, height: 400 } },
    ]);
  });

  it('refuses a group without a face, and a record without an image', () => {
    expect(() => facesOf()).toThrow('DG2 holds no face');
    expect(() => facesOf(record([face({ bytes: Buffer.alloc(0) })]))).toThrow('ends before its image');
  });
});

describe('text groups', () => {
  const details = (...fields) => decodeDataGroup(11, tlv(0x6b, ...fields), at).personalDetails;

  it('decodes DG1, also with spaces for fillers', () => {
    const [clean, spaced] = [ZONE, ZONE.replaceAll('<', ' ')].map((zone) =>
      decodeDataGroup(1, tlv(0x61, text(0x5f1f, zone)), at),
    );
    expect(clean.mrz).toMatchObject({ surname: 'ERIKSSON', dateOfBirth: '1974-08-12', dateOfExpiry: '2012-04-15' });
    expect(spaced).toEqual(clean);
  });

  it('decodes every field of DG11, whatever its tag list names (BY)', () => {
    expect(decodeDataGroup(11, DG11, at).personalDetails).toEqual({
      fullName: { surname: 'SPÉCIMEN', givenNames: 'ZOË TEST' },
      otherNames: [
        { surname: 'SAMPLE', givenNames: 'ONE' },
        { surname: 'SAMPLE', givenNames: '' },
      ],
      personalNumber: '123',
      dateOfBirth: '1974-08-12',
      placeOfBirth: ['ZENITH', 'UTO'],
      address: ['1 TEST ROAD', 'ZENITH'],
      telephone: '555',
      profession: 'TEST PILOT',
      title: 'DR',
      summary: 'NONE',
      proofOfCitizenship: image('image/jpeg', JPEG),
      otherDocumentNumbers: ['A1', 'B2'],
      custody: 'SHARED',
    });
  });

  it('decodes every field of DG12', () => {
    expect(decodeDataGroup(12, DG12, at).documentDetails).toEqual({
      issuingAuthority: 'PASSPORT OFFICE',
      dateOfIssue: '2024-01-31',
      otherPersons: [{ surname: 'SPECIMEN', givenNames: 'CHILD' }],
      endorsements: 'NO REMARKS',
      taxOrExitRequirements: 'PAID',
      frontImage: image('image/jpeg', JPEG),
      rearImage: image('image/jp2', JP2),
      personalizedAt: '2024-01-30T23:59:58',
      personalizationSystem: 'M-1',
    });
  });

  it('reads dates in BCD (MY, TW, BA)', () => {
    const dg12 = tlv(0x6c, tlv(0x5f26, fromHex('20240131')), tlv(0x5f55, fromHex('20240130235958')));
    expect(details(tlv(0x5f2b, fromHex('19740812')))).toEqual({ dateOfBirth: '1974-08-12' });
    expect(decodeDataGroup(12, dg12, at).documentDetails).toEqual({
      dateOfIssue: '2024-01-31',
      personalizedAt: '2024-01-30T23:59:58',
    });
  });

  it('drops leading, trailing and repeated fillers (FR), and empty fields', () => {
    expect(details(text(0x5f0e, '<<SPECIMEN<<<ONE<<TWO<'), text(0x5f42, '<ROAD<<<TOWN<'), text(0x5f10, '<<'))).toEqual({
      fullName: { surname: 'SPECIMEN', givenNames: 'ONE TWO' },
      address: ['ROAD', 'TOWN'],
    });
  });

  it('reads Latin-1, a partly known date, and a repeated field without its template', () => {
    expect(details(tlv(0x5f14, Buffer.from('ABBÉ', 'latin1')), text(0x5f2b, '19740000'), text(0x5f0f, 'A<<B'))).toEqual(
      {
        title: 'ABBÉ',
        dateOfBirth: '1974',
        otherNames: [{ surname: 'A', givenNames: 'B' }],
      },
    );
  });

  it.each([
    [16, (all) => tlv(0x70, ...all), person(0xa1, 'SAMPLE')],
    [11, (all) => tlv(0x6b, tlv(0xa0, all[0]), tlv(0xa0, ...all.slice(1))), tlv(0x5f0f, Buffer.from('A'))],
    [5, (all) => tlv(0x65, ...all), tlv(0x5f40, Buffer.of(0xff, 0xd8))],
  ])('decodes 1,024 elements of DG%i, and no more', (number, group, element) => {
    expect(decodeDataGroup(number, group(Array(1024).fill(element)), at)).toBeDefined();
    expect(() => decodeDataGroup(number, group(Array(1025).fill(element)), at)).toThrow('more than 1024 elements');
  });

  it('decodes DG16', () => {
    expect(decodeDataGroup(16, DG16, at).personsToNotify).toEqual(
      ['ONE', 'TWO'].map((givenNames) => ({
        recordedOn: '2024-01-31',
        name: { surname: 'SAMPLE', givenNames },
        telephone: '555',
        address: ['ROAD', 'TOWN'],
      })),
    );
  });

  it('decodes EF.COM', () => {
    const com = tlv(0x60, text(0x5f01, '0107'), text(0x5f36, '040000'), tlv(0x5c, fromHex('61 75 76 6E 99')));
    expect(decodeCom(com)).toEqual({ ldsVersion: '1.7', unicodeVersion: '4.0.0', dataGroups: [1, 2, 4, 14] });
  });
});

it.each([
  [1, tlv(0x61, text(0x5f1f, ZONE))],
  [2, dg2(record([face({ points: 1 }), face({ bytes: JP2 })]), record39794)],
  [11, DG11],
  [12, DG12],
  [16, DG16],
])('throws nothing but FormatError for a damaged DG%i', (number, file) => {
  const property = fc.property(mutationsOf(file), (mutated) =>
    expectFormatErrorAtMost(() => decodeDataGroup(number, mutated, at)),
  );
  fc.assert(property, { numRuns: 400 });
});
