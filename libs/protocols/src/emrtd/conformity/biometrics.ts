// The templates of DG2, DG3 and DG4, and their headers: ICAO 9303-10 §4.7.2 to §4.7.4.
import { Tag, type Tlv, flatMap } from '#pki';
import { attempt } from '../../attempt.js';
import type { DataGroupFields } from '../lds/data-groups.js';
import { decodeFaces } from '../lds/face.js';
import { openDataGroup } from '../lds/files.js';
import { decodeFingers } from '../lds/finger.js';
import { decodeIrises } from '../lds/iris.js';
import { descend } from '../lds/templates.js';
import { type Departure, type Rule, departuresFrom } from './departure.js';
import { excessLengths, faceRules } from './face-record.js';

interface Biometric {
  readonly field: keyof DataGroupFields;
  readonly decode: (file: Buffer) => unknown;
  readonly type: number;
  /** The format types of ISO/IEC 19794 and 39794. */
  readonly formats: readonly [number, number];
  /** Where the subtype is mandatory. */
  readonly isSubtype?: (code: number) => boolean;
}

const Header = { Template: 0xa1, Type: 0x81, Subtype: 0x82, FormatOwner: 0x87, FormatType: 0x88 } as const;
const FORMAT_OWNER_SC37 = 0x0101;

/** A subtype has the side in its last two bits, and above them the finger: 0 for no information, or 1 to 5. */
const BIOMETRICS = new Map<number, Biometric>([
  [2, { field: 'faces', decode: decodeFaces, type: 0x02, formats: [0x08, 0x2a] }],
  [
    3,
    {
      field: 'fingerprints',
      decode: decodeFingers,
      type: 0x08,
      formats: [0x07, 0x28],
      isSubtype: (code) => code % 4 < 3 && code >> 2 <= 5,
    },
  ],
  [4, { field: 'irises', decode: decodeIrises, type: 0x10, formats: [0x09, 0x2c], isSubtype: (code) => code < 3 }],
]);

function codeIn(parent: Tlv | undefined, tag: number): number | undefined {
  const value = parent?.find(tag)?.value;
  return value && (value.length >= 1 && value.length <= 3 ? value.readUIntBE(0, value.length) : NaN);
}

const groupOf = (number: number, file: Buffer): Tlv => descend(openDataGroup(number, file), [0x7f61], 'its templates');
const templatesOf = (group: Tlv): Tlv[] => group.children().filter(({ tag }) => tag === 0x7f60);

/** The record of ISO/IEC 19794, if the template has one. */
function recordOf(template: Tlv): Buffer | undefined {
  const { value } = template.find(0x5f2e) ?? descend(template, [0x7f2e], 'a data block');
  return value[0] === 0xa1 ? undefined : value;
}

function headerRules(template: Tlv, { type, formats, isSubtype }: Biometric): Rule[] {
  const header = template.find(Header.Template);
  const subtype = codeIn(header, Header.Subtype);
  return [
    [codeIn(header, Header.FormatOwner) === FORMAT_OWNER_SC37, 'has a wrong format owner, or none'],
    [codeIn(header, Header.FormatType) === formats[recordOf(template) ? 0 : 1], 'has a wrong format type, or none'],
    [(codeIn(header, Header.Type) ?? type) === type, 'has a wrong biometric type'],
    [!isSubtype || (subtype !== undefined && isSubtype(subtype)), 'has a wrong biometric subtype, or none'],
  ];
}

const faceRecordsOf = (templates: readonly Tlv[]): Buffer[] =>
  templates.map(recordOf).filter((record) => record !== undefined);

function rulesOf(number: number, file: Buffer, biometric: Biometric, decoded: DataGroupFields): Rule[] {
  if (decoded[biometric.field] === undefined) {
    biometric.decode(file);
  }
  const group = groupOf(number, file);
  const templates = templatesOf(group);
  return [
    [codeIn(group, Tag.Integer) === templates.length, 'has a wrong number of instances, or none'],
    ...flatMap(templates, (template) => headerRules(template, biometric)),
    ...(number === 2 ? flatMap(faceRecordsOf(templates), faceRules) : []),
  ];
}

function shortFaceLength(file: Buffer | undefined, { faces }: DataGroupFields): Departure[] {
  const isDecodable = file && (faces ?? attempt(() => decodeFaces(file)).value);
  const excesses = isDecodable ? flatMap(faceRecordsOf(templatesOf(groupOf(2, file))), excessLengths) : [];
  return departuresFrom('face-length-short', 'DG2', () => [
    [excesses.every((excess) => excess >= 0), 'has a face record that is longer than it states'],
  ]);
}

/** `decoded` holds what has been decoded from the groups, which need not be done again. */
export function biometricDepartures(groups: ReadonlyMap<number, Buffer>, decoded: DataGroupFields = {}): Departure[] {
  const malformed = flatMap([...BIOMETRICS], ([number, biometric]) => {
    const file = groups.get(number);
    return file
      ? departuresFrom('group-malformed', `DG${number}`, () => rulesOf(number, file, biometric, decoded), number)
      : [];
  });
  const file = groups.get(2);
  const hasPortrait = file !== undefined && (decoded.faces ?? attempt(() => decodeFaces(file)).value ?? []).length > 0;
  return [
    ...malformed.map((one): Departure => (one.dataGroup === 2 && !hasPortrait ? { ...one, isGrave: true } : one)),
    ...shortFaceLength(file, decoded),
  ];
}
