import { FormatError, type Tlv, expectTag, readTlv } from '#pki';
import { attempt } from '../../attempt.js';

/** An elementary file of ICAO 9303-10. */
export interface LdsFile {
  /** `EF.SOD`, `DG1`. */
  readonly name: string;
  readonly description: string;
  /** The master file, or the LDS1 application. */
  readonly location: 'MF' | 'LDS1';
  readonly fid: number;
  readonly sfi: number;
  /** The tag of the object that fills the file. */
  readonly tag: number;
  /** The number, if the file is a data group. */
  readonly dataGroup?: number;
}

const DATA_GROUPS: readonly (readonly [tag: number, description: string])[] = [
  [0x61, 'machine-readable zone'],
  [0x75, 'face'],
  [0x63, 'fingers'],
  [0x76, 'irises'],
  [0x65, 'displayed portrait'],
  [0x66, 'reserved'],
  [0x67, 'displayed signature'],
  [0x68, 'data features'],
  [0x69, 'structure features'],
  [0x6a, 'substance features'],
  [0x6b, 'additional personal details'],
  [0x6c, 'additional document details'],
  [0x6d, 'optional details'],
  [0x6e, 'security options'],
  [0x6f, 'active authentication key'],
  [0x70, 'persons to notify'],
];

function file(name: string, description: string, location: LdsFile['location'], sfi: number, tag: number): LdsFile {
  return { name, description, location, fid: 0x0100 + sfi, sfi, tag };
}

export const LDS_FILES = {
  cardAccess: file('EF.CardAccess', 'access parameters', 'MF', 0x1c, 0x31),
  cardSecurity: file('EF.CardSecurity', 'signed chip parameters', 'MF', 0x1d, 0x30),
  com: file('EF.COM', 'list of data groups', 'LDS1', 0x1e, 0x60),
  sod: file('EF.SOD', 'document security object', 'LDS1', 0x1d, 0x77),
  /** By number, 1 to 16. */
  dataGroups: new Map(
    DATA_GROUPS.map(([tag, description], index) => {
      const dataGroup = index + 1;
      return [dataGroup, { ...file(`DG${dataGroup}`, description, 'LDS1', dataGroup, tag), dataGroup }];
    }),
  ) as ReadonlyMap<number, LdsFile>,
} as const;

export const MANDATORY_GROUPS: readonly number[] = [1, 2];
/**
 * Who the holder is, and the keys that expose a copy. The verdict rests on these alone, so any other group may go
 * missing with a warning: it is then not given out, and a forger gains nothing.
 */
export const ESSENTIAL_GROUPS: readonly number[] = [...MANDATORY_GROUPS, 14, 15];
/** Fingers and irises, which need terminal authentication. */
export const PROTECTED_GROUPS: readonly number[] = [3, 4];

export function dataGroupWithTag(tag: number): LdsFile | undefined {
  return [...LDS_FILES.dataGroups.values()].find((group) => group.tag === tag);
}

/** The object that fills a data group. */
export function openDataGroup(number: number, bytes: Buffer): Tlv {
  const group = LDS_FILES.dataGroups.get(number);
  if (group === undefined) {
    throw new FormatError('unsupported', `there is no data group ${number}`);
  }
  return expectTag(readTlv(bytes), group.tag, group.name);
}

/** The standard counts whatever repeats in one byte. */
const MAX_ELEMENTS = 1024;

/** The elements of a data group or a template, before each is decoded; in place of a `wrapper`, those inside it. */
export function elementsIn(template: Tlv, wrapper?: number): Tlv[] {
  const outer = template.children();
  const elements =
    outer.length > MAX_ELEMENTS ? outer : outer.flatMap((one) => (one.tag === wrapper ? elementsIn(one) : one));
  if (elements.length > MAX_ELEMENTS) {
    throw new FormatError('too-large', `a template has more than ${MAX_ELEMENTS} elements`);
  }
  return elements;
}

/** Where the object that starts the bytes ends, if it is whole. */
export function endOfObject(bytes: Buffer): number | undefined {
  return attempt(() => readTlv(bytes).end).value;
}

/** Tools that dump a whole elementary file also dump its unused end, which is all 00 or all FF. */
export function withoutPadding(bytes: Buffer): Buffer {
  const end = endOfObject(bytes) ?? bytes.length;
  const filler = bytes[end];
  const isPadded = (filler === 0x00 || filler === 0xff) && bytes.subarray(end).every((byte) => byte === filler);
  return isPadded ? bytes.subarray(0, end) : bytes;
}
