// A face record of ISO/IEC 19794-5:2005 §5.4 to §5.7, which has been decoded, so that its fixed parts are all there.
import { flatMap } from '#pki';
import type { Rule } from './departure.js';

const RECORD_HEADER_LENGTH = 14;
const FACE_HEADER_LENGTH = 20;
const FEATURE_POINT_LENGTH = 8;
const UNKNOWN = 0xff;
/** An angle of -180° to 180°, in steps of two, plus one. */
const MAX_ANGLE = 181;

type Field = readonly [name: string, offset: number, isValid: (code: number) => boolean];

const upTo = (last: number) => (code: number) => code <= last;
const unknownOrUpTo = (last: number) => (code: number) => code <= last || code === UNKNOWN;

const FACE_FIELDS: readonly Field[] = [
  ['gender', 6, unknownOrUpTo(2)],
  ['eye colour', 7, unknownOrUpTo(7)],
  ['hair colour', 8, unknownOrUpTo(7)],
  ...['yaw', 'pitch', 'roll'].flatMap((angle, index): Field[] => [
    [angle, 14 + index, upTo(MAX_ANGLE)],
    [`uncertainty of the ${angle}`, 17 + index, upTo(MAX_ANGLE)],
  ]),
];
const IMAGE_FIELDS: readonly Field[] = [
  ['face image type', 0, upTo(2)],
  ['image data type', 1, upTo(1)],
];

/** The last takes all that is left. */
function blocksOf(record: Buffer): Buffer[] {
  const blocks: Buffer[] = [];
  for (let at = RECORD_HEADER_LENGTH, left = record.readUInt16BE(12); left > 0; left--) {
    const block = record.subarray(at, left === 1 ? undefined : at + record.readUInt32BE(at));
    blocks.push(block);
    at += block.length;
  }
  return blocks;
}

const fieldRules = (bytes: Buffer, fields: readonly Field[]): Rule[] =>
  fields.map(([name, offset, isValid]) => [isValid(bytes.readUInt8(offset)), `has no valid code for the ${name}`]);

/** By how much each length that the record states is more than the true one. */
export function excessLengths(record: Buffer): number[] {
  const ofBlocks = blocksOf(record).map((block) => block.readUInt32BE(0) - block.length);
  return [record.readUInt32BE(8) - record.length, ...ofBlocks];
}

export function faceRules(record: Buffer): Rule[] {
  return [
    [record.toString('latin1', 4, 8) === '010\0', 'has a face record of another version than 010'],
    [excessLengths(record).every((excess) => excess <= 0), 'has a face record that is shorter than it states'],
    ...flatMap(blocksOf(record), (block) => [
      ...fieldRules(block, FACE_FIELDS),
      ...fieldRules(block.subarray(FACE_HEADER_LENGTH + FEATURE_POINT_LENGTH * block.readUInt16BE(4)), IMAGE_FIELDS),
    ]),
  ];
}
