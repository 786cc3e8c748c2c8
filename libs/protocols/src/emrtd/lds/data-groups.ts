// What each data group contributes to a result's data.
import { FormatError, Tag, describeKey, expectTag, keyFingerprint, outlineKey } from '#pki';
import { type DatedMrz, type Mrz, parseMrz, resolveMrzDates } from '../mrz/index.js';
import {
  type SecurityInfoDescription,
  type SecurityInfos,
  describeSecurityInfos,
  parseSecurityInfos,
} from '../security-infos/index.js';
import {
  type DocumentDetails,
  type PersonToNotify,
  type PersonalDetails,
  decodeDocumentDetails,
  decodePersonalDetails,
  decodePersonsToNotify,
} from './details.js';
import { type FaceImage, decodeFaces } from './face.js';
import { elementsIn, openDataGroup } from './files.js';
import { type FingerImage, decodeFingers } from './finger.js';
import { type DocumentImage, describeImage } from './image.js';
import { type IrisImage, decodeIrises } from './iris.js';

/** The decoded data groups, as plain JSON. */
export interface DataGroupFields {
  /** DG1. */
  readonly mrz?: DatedMrz;
  /** DG2. */
  readonly faces?: readonly FaceImage[];
  /** DG3. Empty for a holder whose fingers could not be enrolled. */
  readonly fingerprints?: readonly FingerImage[];
  /** DG4. */
  readonly irises?: readonly IrisImage[];
  /** DG5. */
  readonly displayedPortraits?: readonly DocumentImage[];
  /** DG7. */
  readonly displayedSignatures?: readonly DocumentImage[];
  /** DG11. */
  readonly personalDetails?: PersonalDetails;
  /** DG12. */
  readonly documentDetails?: DocumentDetails;
  /** DG14. */
  readonly securityInfos?: readonly SecurityInfoDescription[];
  /** DG15. */
  readonly activeAuthenticationKey?: { readonly algorithm: string; readonly fingerprint: string };
  /** DG16. */
  readonly personsToNotify?: readonly PersonToNotify[];
}

const MRZ_DATA = 0x5f1f;
const DISPLAYED_PORTRAIT = 0x5f40;
const DISPLAYED_SIGNATURE = 0x5f43;

/** DG1, with its dates as the zone has them. */
export function decodeDg1(file: Buffer): Mrz {
  const { value } = expectTag(openDataGroup(1, file).find(MRZ_DATA), MRZ_DATA, "DG1's MRZ");
  // A scan may have spaces anywhere. Here every character has its position, so a space is a filler.
  return parseMrz(value.toString('latin1').replaceAll(' ', '<'));
}

export function decodeDg14(file: Buffer): SecurityInfos {
  return parseSecurityInfos(openDataGroup(14, file).value);
}

/** The SubjectPublicKeyInfo for active authentication. */
export function decodeDg15(file: Buffer): Buffer {
  return expectTag(openDataGroup(15, file).children()[0], Tag.Sequence, "DG15's public key").raw;
}

function decodeImages(number: number, tag: number, file: Buffer): DocumentImage[] {
  const images = elementsIn(openDataGroup(number, file)).filter((element) => element.tag === tag);
  if (images.length === 0) {
    throw new FormatError('malformed', `DG${number} holds no image`);
  }
  return images.map(({ value }) => describeImage(value));
}

function describePublicKey(spki: Buffer): DataGroupFields['activeAuthenticationKey'] {
  return { algorithm: describeKey(outlineKey(spki)), fingerprint: keyFingerprint(spki) };
}

/** The groups that the checks need too, and that a caller may have parsed already. */
export interface ParsedGroups {
  readonly dg1?: Mrz;
  readonly dg14?: SecurityInfos;
}

const DECODERS: Partial<Record<number, (file: Buffer, at: Date, parsed: ParsedGroups) => DataGroupFields>> = {
  1: (file, at, { dg1 = decodeDg1(file) }) => ({ mrz: resolveMrzDates(dg1, at) }),
  2: (file) => ({ faces: decodeFaces(file) }),
  3: (file) => ({ fingerprints: decodeFingers(file) }),
  4: (file) => ({ irises: decodeIrises(file) }),
  5: (file) => ({ displayedPortraits: decodeImages(5, DISPLAYED_PORTRAIT, file) }),
  7: (file) => ({ displayedSignatures: decodeImages(7, DISPLAYED_SIGNATURE, file) }),
  11: (file) => ({ personalDetails: decodePersonalDetails(file) }),
  12: (file) => ({ documentDetails: decodeDocumentDetails(file) }),
  14: (file, _, { dg14 = decodeDg14(file) }) => ({ securityInfos: describeSecurityInfos(dg14) }),
  15: (file) => ({ activeAuthenticationKey: describePublicKey(decodeDg15(file)) }),
  16: (file) => ({ personsToNotify: decodePersonsToNotify(file) }),
};

/** `undefined` for a group that has no decoder. `at` gives the MRZ's dates their centuries. */
export function decodeDataGroup(
  number: number,
  file: Buffer,
  at: Date,
  parsed: ParsedGroups = {},
): DataGroupFields | undefined {
  return DECODERS[number]?.(file, at, parsed);
}
