// Tells a passport's files by their content. A damaged file is still told, so that it is judged and not overlooked.
import { FormatError, Tag, oidContent, readTlvHeader, unwrapInput } from '#pki';
import type { PassportFiles } from '../evidence.js';
import { attempt } from '../../attempt.js';
import { isBinary, unknownObjectsIn } from './bystanders.js';
import { LDS_FILES, type LdsFile, dataGroupWithTag, endOfObject, withoutPadding } from './files.js';
import { CARD_SECURITY_CONTENT_TYPE, LEGACY_SOD_CONTENT_TYPES, SOD_CONTENT_TYPE } from './sod.js';

/** The largest chips hold under 1 MiB in all, and hex with separators takes a few times that. */
export const MAX_LDS_FILE_BYTES = 4 * 1024 * 1024;

/** Each is hashed once for every group that a dump lacks. */
const MAX_UNRECOGNISED = 200;

/** Far enough into CMS to pass its digest algorithms and reach its content type. */
const CMS_HEAD_LENGTH = 120;
const SIGNED_DATA = '1.2.840.113549.1.7.2';
/** EF.DIR has the tag of DG1, around this one. */
const APPLICATION_ID = 0x4f;
/** The first byte inside a file: a count, a tag list, a template or a field. */
const FIRST_INSIDE = [Tag.Integer, Tag.Sequence, Tag.Set, 0x5c, 0x5f, 0x7f];

function signedFileOf(bytes: Buffer): LdsFile | undefined {
  const head = bytes.subarray(0, CMS_HEAD_LENGTH);
  const names = (oid: string): boolean => head.includes(oidContent(oid));
  if (!names(SIGNED_DATA)) {
    return undefined;
  }
  if (names(CARD_SECURITY_CONTENT_TYPE)) {
    return LDS_FILES.cardSecurity;
  }
  // Without the file's own tag, id-data is any signed message or bundle of certificates.
  return [SOD_CONTENT_TYPE, ...LEGACY_SOD_CONTENT_TYPES.slice(1)].some(names) ? LDS_FILES.sod : undefined;
}

function fileWithTag(tag: number): LdsFile | undefined {
  return [LDS_FILES.sod, LDS_FILES.com, LDS_FILES.cardAccess].find((file) => file.tag === tag) ?? dataGroupWithTag(tag);
}

/** The file that binary data is, or starts as. */
export function recogniseLdsFile(bytes: Buffer): LdsFile | undefined {
  const header = attempt(() => readTlvHeader(bytes)).value;
  if (header?.tag === Tag.Sequence) {
    return signedFileOf(bytes);
  }
  const file = header && fileWithTag(header.tag);
  const first = header && bytes[header.headerLength];
  if (file === undefined || (file.dataGroup === 1 && first === APPLICATION_ID)) {
    return undefined;
  }
  // DG13's content is the issuer's own, and may well be text.
  const isWhole = endOfObject(bytes) === withoutPadding(bytes).length;
  if (isWhole && file.dataGroup === 13) {
    return file;
  }
  return isBinary(bytes) && (isWhole || FIRST_INSIDE.includes(first ?? 0)) ? file : undefined;
}

interface FoundFile {
  readonly file: LdsFile;
  readonly bytes: Buffer;
}

function asLdsFile(bytes: Buffer): FoundFile[] {
  const file = recogniseLdsFile(bytes);
  return file === undefined ? [] : [{ file, bytes }];
}

/** The passport files in a user's file, which is binary, PEM, hex or base64. */
export function findLdsFiles(input: Buffer): FoundFile[] {
  const found = (attempt(() => unwrapInput(input)).value ?? []).flatMap(asLdsFile);
  // A DG13 can look like base64 without being it.
  return found.length > 0 ? found : asLdsFile(input);
}

export interface NamedFile {
  readonly name: string;
  readonly bytes: Buffer;
}

/** Sorts a dump's files by their content. The names serve only errors, and `onIgnored`, which hears of the rest. */
export function passportFilesFrom(
  files: Iterable<NamedFile>,
  onIgnored?: (name: string, cause?: string) => void,
): PassportFiles {
  const found = new Map<LdsFile, NamedFile>();
  let unrecognised: Buffer[] = [];
  for (const { name, bytes: input } of files) {
    if (input.length > MAX_LDS_FILE_BYTES) {
      throw new FormatError('too-large', `${name} is larger than the limit of ${MAX_LDS_FILE_BYTES / 2 ** 20} MiB`);
    }
    const contents = findLdsFiles(input);
    unrecognised = unrecognised.concat(unknownObjectsIn(input, (bytes) => recogniseLdsFile(bytes) !== undefined));
    if (unrecognised.length > MAX_UNRECOGNISED) {
      throw new FormatError('too-large', `the files hold more than ${MAX_UNRECOGNISED} objects of no known kind`);
    }
    if (contents.length === 0) {
      onIgnored?.(name, attempt(() => unwrapInput(input)).error?.message);
    }
    for (const { file, bytes } of contents) {
      const earlier = found.get(file);
      if (earlier !== undefined && !withoutPadding(earlier.bytes).equals(withoutPadding(bytes))) {
        throw new FormatError('malformed', `${earlier.name} and ${name} are both ${file.name}, and differ: keep one`);
      }
      found.set(file, { name, bytes });
    }
  }

  const bytesOf = (file: LdsFile): Buffer | undefined => found.get(file)?.bytes;
  const sod = bytesOf(LDS_FILES.sod);
  if (sod === undefined) {
    throw new FormatError('malformed', "none of the files is EF.SOD, which holds the issuer's signature");
  }
  return {
    sod,
    com: bytesOf(LDS_FILES.com),
    cardAccess: bytesOf(LDS_FILES.cardAccess),
    cardSecurity: bytesOf(LDS_FILES.cardSecurity),
    dataGroups: new Map(
      [...found].flatMap(([{ dataGroup }, { bytes }]) => (dataGroup === undefined ? [] : [[dataGroup, bytes]])),
    ),
    ...(unrecognised.length > 0 && { unrecognised }),
  };
}
