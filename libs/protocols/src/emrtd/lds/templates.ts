// The biometric templates that DG2, DG3 and DG4 share: ICAO 9303-10 §4.7.2.
import { FormatError, Tag, type Tlv, expectTag, flatMap } from '#pki';
import { elementsIn, openDataGroup } from './files.js';

const TEMPLATE_GROUP = 0x7f61;
const TEMPLATE = 0x7f60;
const DATA_BLOCK = 0x5f2e;
const CONSTRUCTED_DATA_BLOCK = 0x7f2e;

/** How one kind of biometric is read from each of the two families of standards. */
export interface RecordDecoders<Image> {
  readonly iso19794: (record: Buffer) => Image[];
  /** The tag of the kind's data block, and the decoder of one representation in it. */
  readonly iso39794: readonly [tag: number, decode: (representation: Tlv) => Image];
}

/** Follows the tags downward, passing over fields that later editions add. */
export function descend(from: Tlv, path: readonly number[], what: string): Tlv {
  return path.reduce((object, tag) => expectTag(object.find(tag), tag, what), from);
}

function decodeTemplate<Image>(template: Tlv, { iso19794, iso39794 }: RecordDecoders<Image>): Image[] {
  const block = template.find(DATA_BLOCK) ?? template.find(CONSTRUCTED_DATA_BLOCK);
  if (block === undefined) {
    throw new FormatError('malformed', 'a biometric template has no data block');
  }
  // The record says what it is; the tag and the header's format type only repeat that.
  if (block.value[0] !== 0xa1) {
    return iso19794(block.value);
  }
  const [kind, decode] = iso39794;
  return elementsIn(descend(block, [0xa1, kind, 0xa1], 'the list of representations'))
    .filter(({ tag }) => tag === Tag.Sequence)
    .map(decode);
}

export function decodeTemplates<Image>(group: number, file: Buffer, decoders: RecordDecoders<Image>): Image[] {
  const templates = descend(openDataGroup(group, file), [TEMPLATE_GROUP], 'the group of biometric templates');
  return flatMap(elementsIn(templates), (template) =>
    template.tag === TEMPLATE ? decodeTemplate(template, decoders) : [],
  );
}

/** The bytes of a record from `start`, which must all be there. */
export function partOf(record: Buffer, start: number, length: number, what: string): Buffer {
  if (start + length > record.length) {
    throw new FormatError('truncated', `${what} is cut short`);
  }
  return record.subarray(start, start + length);
}

/** The general header of a record in the 2005 edition of ISO/IEC 19794, the one that ICAO names. */
export function recordHeader(record: Buffer, format: 'FIR' | 'IIR', length: number, what: string): Buffer {
  if (record.toString('latin1', 0, 8) !== `${format}\u0000010\u0000`) {
    throw new FormatError('unsupported', `${what} does not start as ISO/IEC 19794 of 2005 says`);
  }
  return partOf(record, 0, length, what);
}
