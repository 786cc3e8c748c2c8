// DG3: biometric templates, each with a finger image record of ISO/IEC 19794-4 or 39794-4.
import { FormatError, type Tlv, toBigInt } from '#pki';
import { type DocumentImage, describeImage } from './image.js';
import { decodeTemplates, descend, partOf, recordHeader } from './templates.js';

const FINGERS = ['thumb', 'index', 'middle', 'ring', 'little'] as const;
/** By their codes, from 1. Both standards have the same. */
const POSITIONS = (['right', 'left'] as const).flatMap((hand) => FINGERS.map((finger) => `${hand}-${finger}` as const));

/** `width` and `height` are the image's own, or the record's for an image without a header. */
export interface FingerImage extends DocumentImage {
  readonly standard: 'ISO/IEC 19794-4' | 'ISO/IEC 39794-4';
  /** `other`: several fingers, or a palm. */
  readonly position: (typeof POSITIONS)[number] | 'unknown' | 'other';
  readonly pixelsPerInch?: number;
}

const RECORD_HEADER_LENGTH = 32;
const FINGER_HEADER_LENGTH = 14;
const CM_PER_INCH = 2.54;

const positionOf = (code: number): FingerImage['position'] =>
  code === 0 ? 'unknown' : (POSITIONS[code - 1] ?? 'other');
const numberOf = (object: Tlv | undefined): number => Number(toBigInt(object?.value.subarray(0, 4) ?? Buffer.of(0)));

function resolution(samples: number, perCentimetre: boolean): Pick<FingerImage, 'pixelsPerInch'> {
  return samples === 0 ? {} : { pixelsPerInch: perCentimetre ? Math.round(samples * CM_PER_INCH) : samples };
}

/** The header counts fingers, and a finger may have several views. So the blocks are followed by their lengths. */
function decode19794(record: Buffer): FingerImage[] {
  const header = recordHeader(record, 'FIR', RECORD_HEADER_LENGTH, 'a finger record');
  const fingers: FingerImage[] = [];
  for (let at = RECORD_HEADER_LENGTH; at + FINGER_HEADER_LENGTH < record.length;) {
    const block = partOf(record, at, record.readUInt32BE(at), 'a finger image');
    if (block.length <= FINGER_HEADER_LENGTH) {
      throw new FormatError('malformed', 'a finger record has a block without an image');
    }
    fingers.push({
      standard: 'ISO/IEC 19794-4',
      position: positionOf(block.readUInt8(4)),
      ...resolution(header.readUInt16BE(24), header[19] === 2),
      width: block.readUInt16BE(9),
      height: block.readUInt16BE(11),
      ...describeImage(block.subarray(FINGER_HEADER_LENGTH)),
    });
    at += block.length;
  }
  if (fingers.length < header.readUInt8(18)) {
    throw new FormatError('truncated', 'a finger record has fewer images than it states');
  }
  return fingers;
}

function decode39794(representation: Tlv): FingerImage {
  const position = descend(representation, [0xa0], "the finger's position");
  const rate = representation.find(0xa7);
  return {
    standard: 'ISO/IEC 39794-4',
    // A code of a later edition comes in an extension block, with one of this edition to fall back on.
    position: positionOf(numberOf((position.find(0xa1) ?? position).find(0x80))),
    ...resolution(numberOf(rate?.find(0x80)), numberOf(rate?.find(0x81)) === 1),
    ...describeImage(descend(representation, [0x83], 'the finger image').value),
  };
}

export function decodeFingers(file: Buffer): FingerImage[] {
  return decodeTemplates(3, file, { iso19794: decode19794, iso39794: [0x64, decode39794] });
}
