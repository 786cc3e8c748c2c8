// DG3 and DG4 with images: ICAO 9303-10 §4.7.3 and §4.7.4. The images are patterns, and of nobody.
import { crc32, deflateSync } from 'node:zlib';
import { encodeTlv, fromHex } from '#pki';
import { biometricGroup, biometricTemplate, byte, dataBlock2019, unsigned } from './biometrics.js';

export interface BiometricOptions {
  /** The family of standards: ISO/IEC 19794 by default. */
  readonly encoding?: '19794' | '39794';
  /** The width of each image, which is 128 by default. Its height is a quarter more, and it takes a byte a pixel. */
  readonly width?: number;
}

interface Picture {
  readonly width: number;
  readonly height: number;
  readonly pixels: Buffer;
}

const PIXELS_PER_INCH = 500;
/** The code in the record, and the biometric subtype in the template's header. */
const INDEX_FINGERS = [
  { code: 2, subtype: 0x09 },
  { code: 7, subtype: 0x0a },
];
/** Right and left: the code in the record is the subtype too. */
const EYES = [1, 2];

/** Rings around the middle. `spacing` tells one image from another. */
function rings(spacing: number, width = 128): Picture {
  const height = Math.round(width * 1.25);
  const pixels = Buffer.alloc(width * height).map((_, at) => {
    const radius = Math.hypot((at % width) - width / 2, Math.floor(at / width) - height / 2);
    return 128 + 127 * Math.sin((2 * Math.PI * radius) / spacing);
  });
  return { width, height, pixels: Buffer.from(pixels) };
}

/** Grey, and stored without compression, so that a specimen has the size that was asked for. */
function png({ width, height, pixels }: Picture): Buffer {
  const chunk = (type: string, data: Buffer): Buffer => {
    const body = Buffer.concat([Buffer.from(type), data]);
    return Buffer.concat([unsigned(data.length, 4), body, unsigned(crc32(body), 4)]);
  };
  const rows = Array.from({ length: height }, (_, row) => [
    Buffer.of(0),
    pixels.subarray(row * width, (row + 1) * width),
  ]);
  return Buffer.concat([
    fromHex('89504E47 0D0A1A0A'),
    chunk('IHDR', Buffer.concat([unsigned(width, 4), unsigned(height, 4), fromHex('08 00 00 00 00')])),
    chunk('IDAT', deflateSync(Buffer.concat(rows.flat()), { level: 0 })),
    chunk('IEND', Buffer.alloc(0)),
  ]);
}

const sizeOf = ({ width, height }: Picture): Buffer => Buffer.concat([unsigned(width, 2), unsigned(height, 2)]);
const code = (tag: number, value: number): Buffer => encodeTlv(tag, byte(0x80, value));

/** ISO/IEC 19794-4:2005: one view of one finger, as a PNG with 8 bits a pixel. */
function fingerRecord2005(position: number, picture: Picture): Buffer {
  const image = png(picture);
  const finger = [unsigned(14 + image.length, 4), Buffer.of(position, 1, 1, 100, 0), sizeOf(picture), Buffer.of(0)];
  const resolutions = Array.from({ length: 4 }, () => unsigned(PIXELS_PER_INCH, 2));
  const header = [Buffer.from('FIR\u0000010\u0000'), unsigned(46 + image.length, 6), fromHex('0000 001F 01 01')];
  return encodeTlv(0x5f2e, ...header, ...resolutions, fromHex('08 05 0000'), ...finger, image);
}

/** ISO/IEC 39794-4: the position, a plain impression, a PNG, and the sampling rate. */
function fingerRecord2019(position: number, picture: Picture): Buffer {
  const rate = encodeTlv(0xa7, encodeTlv(0x80, unsigned(PIXELS_PER_INCH, 2)), byte(0x81, 0));
  return dataBlock2019(0x64, code(0xa0, position), code(0xa1, 0), code(0xa2, 4), encodeTlv(0x83, png(picture)), rate);
}

/** ISO/IEC 19794-6:2005: one image of one eye, raw and grey, since that edition has no PNG. */
function irisRecord2005(eye: number, picture: Picture): Buffer {
  const { pixels } = picture;
  const header = [
    Buffer.from('IIR\u0000010\u0000'),
    unsigned(59 + pixels.length, 4),
    fromHex('0000 01 002D 0000 0000 0002'),
  ];
  const image = [Buffer.of(eye, 0, 1), fromHex('0001 64 FFFF FFFF'), unsigned(pixels.length, 4), pixels];
  return encodeTlv(0x5f2e, ...header, sizeOf(picture), fromHex('08 00'), Buffer.alloc(16), ...image);
}

/** ISO/IEC 39794-6: the eye, an uncropped PNG of 8 bits, its orientation and history, the range, and the year. */
function irisRecord2019(eye: number, picture: Picture): Buffer {
  const kind = [byte(0x80, eye), code(0xa1, 1), byte(0x82, 8), code(0xa3, 2)];
  const capture = [
    byte(0x84, 0),
    byte(0x85, 0),
    byte(0x86, 0),
    code(0xa7, 2),
    encodeTlv(0xa8, encodeTlv(0x80, unsigned(2020, 2))),
  ];
  return dataBlock2019(0x66, ...kind, ...capture, encodeTlv(0x89, png(picture)));
}

const header = (type: number, subtype: number): Buffer => Buffer.concat([byte(0x81, type), byte(0x82, subtype)]);

export function encodeDg3({ encoding, width }: BiometricOptions): Buffer {
  const [format, record] = encoding === '39794' ? [0x28, fingerRecord2019] : [0x07, fingerRecord2005];
  const templates = INDEX_FINGERS.map((finger) =>
    biometricTemplate(header(0x08, finger.subtype), format, record(finger.code, rings(4 + finger.code, width))),
  );
  return biometricGroup(0x63, ...templates);
}

export function encodeDg4({ encoding, width }: BiometricOptions): Buffer {
  const [format, record] = encoding === '39794' ? [0x2c, irisRecord2019] : [0x09, irisRecord2005];
  const templates = EYES.map((eye) =>
    biometricTemplate(header(0x10, eye), format, record(eye, rings(30 * eye, width))),
  );
  return biometricGroup(0x76, ...templates);
}
