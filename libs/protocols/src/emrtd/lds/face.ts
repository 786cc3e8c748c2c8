// DG2: biometric templates, each with a face record of ISO/IEC 19794-5 or 39794-5.
import { FormatError, type Tlv } from '#pki';
import { type DocumentImage, type ImageSize, describeImage } from './image.js';
import { decodeTemplates, descend } from './templates.js';

/** `width` and `height` are those that the face record states, or the image's own where it states none. */
export interface FaceImage extends DocumentImage {
  readonly standard: 'ISO/IEC 19794-5' | 'ISO/IEC 39794-5';
  /** The size in the image's own header, given only where the record states another. */
  readonly encodedSize?: ImageSize;
}

const RECORD_START = 'FAC\0';
const RECORD_HEADER_LENGTH = 14;
const FACE_HEADER_LENGTH = 20;
const FEATURE_POINT_LENGTH = 8;
const IMAGE_HEADER_LENGTH = 12;

function decodeFaceBlock(block: Buffer): FaceImage {
  const points = block.length < FACE_HEADER_LENGTH ? 0 : block.readUInt16BE(4);
  const imageHeader = FACE_HEADER_LENGTH + FEATURE_POINT_LENGTH * points;
  if (block.length <= imageHeader + IMAGE_HEADER_LENGTH) {
    throw new FormatError('truncated', 'a face record ends before its image');
  }
  const image = describeImage(block.subarray(imageHeader + IMAGE_HEADER_LENGTH));
  const stated = { width: block.readUInt16BE(imageHeader + 2), height: block.readUInt16BE(imageHeader + 4) };
  const face = { standard: 'ISO/IEC 19794-5', ...image } as const;
  if (stated.width === 0 || stated.height === 0) {
    return face;
  }
  const { width = stated.width, height = stated.height } = image;
  const differs = width !== stated.width || height !== stated.height;
  return Object.assign(face, stated, differs && { encodedSize: { width, height } });
}

function decode19794(record: Buffer): FaceImage[] {
  if (record.length < RECORD_HEADER_LENGTH || record.toString('latin1', 0, 4) !== RECORD_START) {
    throw new FormatError('malformed', 'a face record does not start as ISO/IEC 19794-5 says');
  }
  const faces: FaceImage[] = [];
  let rest = record.subarray(RECORD_HEADER_LENGTH);
  for (let left = record.readUInt16BE(12); left > 0; left--) {
    // New Zealand's and British records state lengths that fall short, so the last face takes all that is left.
    const length = left === 1 || rest.length < 4 ? rest.length : rest.readUInt32BE(0);
    faces.push(decodeFaceBlock(rest.subarray(0, length)));
    rest = rest.subarray(length);
  }
  return faces;
}

function decode39794(representation: Tlv): FaceImage {
  const { value } = descend(representation, [0xa1, 0xa0, 0xa0, 0x80], 'the face image');
  return { standard: 'ISO/IEC 39794-5', ...describeImage(value) };
}

export function decodeFaces(file: Buffer): FaceImage[] {
  const faces = decodeTemplates(2, file, { iso19794: decode19794, iso39794: [0x65, decode39794] });
  if (faces.length === 0) {
    throw new FormatError('malformed', 'DG2 holds no face');
  }
  return faces;
}
