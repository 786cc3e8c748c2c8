// What tools put beside a passport's files. Whatever else cannot be recognised may be a damaged data group.
import { Tag, decodeText, parseTlv, unwrapInput } from '#pki';
import { attempt } from '../../attempt.js';
import { LDS_FILES, endOfObject } from './files.js';
import { isImage } from './image.js';

/** How EF.DIR, EF.ATR/INFO, EF.CVCA and a PDF start, in hex. */
const OTHER_FILES = /^(61..4f|470[1-3]|7f66|42[01].[45]|25504446)/;
/** PEM's armour, or a stretch of base64 or hex, with or without separators. */
const ENCODED = /-{4} ?BEGIN |[a-z0-9+/]{32}|(?:[0-9a-f]{2}[ :,-]+(?:0x)?){12}/i;
const MARKUP = /^\s*[{[<]/;
/** A tag, a length and the tag inside. */
const SHORTEST_NOTE = 4;

/** Most of the files' tags are also letters, so a note that starts with one must not pass for a file. */
export const isBinary = (bytes: Buffer): boolean =>
  bytes.some((byte) => byte < 0x20 && !(byte >= 0x09 && byte <= 0x0d));

/** A key, a certificate or a list. A data group has one element, or some of the application class. */
function isPkiObject(bytes: Buffer): boolean {
  const parts = bytes[0] === Tag.Sequence ? (attempt(() => parseTlv(bytes).children()).value ?? []) : [];
  return parts.length > 1 && parts.every(({ raw }) => raw.readUInt8() >> 6 !== 1);
}

function isNote(input: Buffer): boolean {
  const text = decodeText(input);
  if (text.length < SHORTEST_NOTE || isBinary(Buffer.from(text))) {
    return false;
  }
  // DG13 may be all text, behind its tag and length.
  const mayBeDg13 = input[0] === LDS_FILES.dataGroups.get(13)?.tag || endOfObject(input) === input.length;
  return MARKUP.test(text) || !(mayBeDg13 || ENCODED.test(text));
}

const isKnownObject = (bytes: Buffer): boolean =>
  isPkiObject(bytes) || isImage(bytes) || OTHER_FILES.test(bytes.toString('hex', 0, 4));

/** The objects in a user's file that are neither `isTaken` nor of any other known kind. */
export function unknownObjectsIn(input: Buffer, isTaken: (bytes: Buffer) => boolean): Buffer[] {
  const objects = isNote(input) ? [] : (attempt(() => unwrapInput(input)).value ?? [input]);
  return isTaken(input) ? [] : objects.filter((bytes) => !isTaken(bytes) && !isKnownObject(bytes));
}
