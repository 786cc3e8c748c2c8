// DG4: biometric templates, each with an iris image record of ISO/IEC 19794-6 or 39794-6.
import type { Tlv } from '#pki';
import { type DocumentImage, describeImage } from './image.js';
import { decodeTemplates, descend, partOf, recordHeader } from './templates.js';

/** By their codes. Both standards have the same. */
const EYES = ['unknown', 'right', 'left'] as const;

/** `width` and `height` are the image's own, or the record's for an image without a header. */
export interface IrisImage extends DocumentImage {
  readonly standard: 'ISO/IEC 19794-6' | 'ISO/IEC 39794-6';
  readonly eye: (typeof EYES)[number];
}

const RECORD_HEADER_LENGTH = 45;
const EYE_HEADER_LENGTH = 3;
const IMAGE_HEADER_LENGTH = 11;

const eyeOf = (code: number | undefined): IrisImage['eye'] => EYES[code ?? 0] ?? 'unknown';

function decode19794(record: Buffer): IrisImage[] {
  const header = recordHeader(record, 'IIR', RECORD_HEADER_LENGTH, 'an iris record');
  const stated = { width: header.readUInt16BE(23), height: header.readUInt16BE(25) };
  let at = RECORD_HEADER_LENGTH;
  const next = (length: number): Buffer => partOf(record, (at += length) - length, length, 'an iris record');

  const irises: IrisImage[] = [];
  for (let eyes = header.readUInt8(14); eyes > 0; eyes--) {
    const eye = next(EYE_HEADER_LENGTH);
    for (let images = eye.readUInt16BE(1); images > 0; images--) {
      const image = describeImage(next(next(IMAGE_HEADER_LENGTH).readUInt32BE(7)));
      irises.push({ standard: 'ISO/IEC 19794-6', eye: eyeOf(eye[0]), ...(stated.width > 0 && stated), ...image });
    }
  }
  return irises;
}

function decode39794(representation: Tlv): IrisImage {
  return {
    standard: 'ISO/IEC 39794-6',
    eye: eyeOf(representation.find(0x80)?.value[0]),
    ...describeImage(descend(representation, [0x89], 'the iris image').value),
  };
}

export function decodeIrises(file: Buffer): IrisImage[] {
  return decodeTemplates(4, file, { iso19794: decode19794, iso39794: [0x66, decode39794] });
}
