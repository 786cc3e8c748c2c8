// DG2: biometric templates, each with a face record of ISO/IEC 19794-5 or 39794-5.
import { FormatError, Tag, type Tlv, expectTag } from '#pki';
import { openDataGroup } from './files.js';
import { type DocumentImage, type ImageSize, describeImage } from './image.js';

/** `width` and `height` are those that the face record states, or the image's own where it states none. */
export interface FaceImage extends DocumentImage {
  readonly standard: 'ISO/IEC 19794-5' | 'ISO/IEC 39794-5';
  /** The size in the image's own header, given only where the record states another. */
  readonly encodedSize?: ImageSize;
}

const TEMPLATE_GROUP = 0x7f61;
const TEMPLATE = 0x7f60;
const DATA_BLOCK = 0x5f2e;
const CONSTRUCTED_DATA_BLOCK = 0x7f2e;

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
  return { ...face, ...stated, ...(differs && { encodedSize: { width, height } }) };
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

/** Follows the tags downward, passing over fields that later editions add. */
function descend(from: Tlv, path: readonly number[], what: string): Tlv {
  return path.reduce((object, tag) => expectTag(object.find(tag), tag, what), from);
}

function decode39794(block: Tlv): FaceImage[] {
  return descend(block, [0xa1, 0x65, 0xa1], 'the list of face representations')
    .children()
    .filter(({ tag }) => tag === Tag.Sequence)
    .map((representation) => descend(representation, [0xa1, 0xa0, 0xa0, 0x80], 'the face image'))
    .map(({ value }) => ({ standard: 'ISO/IEC 39794-5', ...describeImage(value) }));
}

function decodeTemplate(template: Tlv): FaceImage[] {
  const block = template.find(DATA_BLOCK) ?? template.find(CONSTRUCTED_DATA_BLOCK);
  if (block === undefined) {
    throw new FormatError('malformed', 'a biometric template has no data block');
  }
  // The record says what it is; the tag and the header's format type only repeat that.
  return block.value[0] === 0xa1 ? decode39794(block) : decode19794(block.value);
}

export function decodeFaces(file: Buffer): FaceImage[] {
  const faces = descend(openDataGroup(2, file), [TEMPLATE_GROUP], 'the group of biometric templates')
    .children()
    .filter(({ tag }) => tag === TEMPLATE)
    .flatMap(decodeTemplate);
  if (faces.length === 0) {
    throw new FormatError('malformed', 'DG2 holds no face');
  }
  return faces;
}
