// DG2, DG3 and DG4: ICAO 9303-10 §4.7.2 to §4.7.4.
import { der, encodeTlv, fromHex } from '#pki';
import { PORTRAIT_HEIGHT, PORTRAIT_WIDTH, filler, specimenPortrait } from './portrait.js';

export interface PortraitOptions {
  /** The least size of the JPEG: 15 KB by default. */
  readonly bytes?: number;
  readonly encoding?: '19794-5' | '39794-5';
  /** By how much the ISO 19794-5 record understates its length. Issued passports have 1 and 8. */
  readonly recordShortBy?: number;
}

const DEFAULT_PORTRAIT_BYTES = 15 * 1024;
const FORMAT_OWNER_SC37 = fromHex('0101');

export const byte = (tag: number, value: number): Buffer => encodeTlv(tag, Buffer.of(value));

export function unsigned(value: number, length: number): Buffer {
  const bytes = Buffer.alloc(length);
  bytes.writeUIntBE(value, 0, length);
  return bytes;
}

/** A biometric information template. `header` holds the biometric type and subtype. */
export function biometricTemplate(header: Buffer, formatType: number, block: Buffer): Buffer {
  const format = [encodeTlv(0x87, FORMAT_OWNER_SC37), encodeTlv(0x88, unsigned(formatType, 2))];
  return encodeTlv(0x7f60, encodeTlv(0xa1, header, ...format), block);
}

export function biometricGroup(tag: number, ...templates: readonly Buffer[]): Buffer {
  return encodeTlv(tag, encodeTlv(0x7f61, der.integer(templates.length), ...templates));
}

/** The data block of ISO/IEC 39794:2019 with one representation. `tag` is that of the kind of biometric. */
export function dataBlock2019(tag: number, ...representation: readonly Buffer[]): Buffer {
  const version = encodeTlv(0xa0, byte(0x80, 3), encodeTlv(0x81, unsigned(2019, 2)));
  return encodeTlv(0x7f2e, encodeTlv(0xa1, encodeTlv(tag, version, encodeTlv(0xa1, der.sequence(...representation)))));
}

/** ISO/IEC 19794-5:2005 §5: one full frontal JPEG in 24-bit colour, with no feature points. */
function faceRecord2005(image: Buffer, shortBy: number): Buffer {
  const imageInformation = Buffer.concat([
    fromHex('01 00'),
    unsigned(PORTRAIT_WIDTH, 2),
    unsigned(PORTRAIT_HEIGHT, 2),
    fromHex('01 00 0000 0000'),
  ]);
  const facialInformation = Buffer.alloc(20);
  const blockLength = facialInformation.length + imageInformation.length + image.length;
  facialInformation.writeUInt32BE(blockLength);
  const header = [Buffer.from('FAC\u0000010\u0000'), unsigned(14 + blockLength - shortBy, 4), unsigned(1, 2)];
  return Buffer.concat([...header, facialInformation, imageInformation, image]);
}

/** ISO/IEC 39794-5:2019 in DER, with the fields that ICAO's profile makes mandatory. */
function faceRecord2019(image: Buffer): Buffer {
  const jpegFormat = encodeTlv(0xa1, encodeTlv(0xa0, byte(0x80, 2)));
  const image2d = encodeTlv(0xa1, encodeTlv(0xa0, encodeTlv(0xa0, encodeTlv(0x80, image), jpegFormat)));
  return dataBlock2019(0x65, byte(0x80, 0), image2d);
}

export function encodeDg2({
  bytes = DEFAULT_PORTRAIT_BYTES,
  encoding,
  recordShortBy = 0,
}: PortraitOptions = {}): Buffer {
  const image = specimenPortrait(bytes);
  const face = byte(0x81, 0x02);
  return encoding === '39794-5'
    ? biometricGroup(0x75, biometricTemplate(face, 0x2a, faceRecord2019(image)))
    : biometricGroup(0x75, biometricTemplate(face, 0x08, encodeTlv(0x5f2e, faceRecord2005(image, recordShortBy))));
}

/** A group of no fingers (DG3) or irises (DG4), with the issuer's data that keeps its hash from being guessed. */
export function encodeEmptyBiometricGroup(tag: number): Buffer {
  return encodeTlv(tag, encodeTlv(0x7f61, der.integer(0)), encodeTlv(0x53, filler(32, `group ${tag}`)));
}
