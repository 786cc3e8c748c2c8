// The files of a chip, with their identifiers and access conditions: ICAO 9303-10 §3.11 and §4.
import { type Lds2Application, der, encodeTlv, fromBigInt, readTlvHeader } from '#pki';
import type { ChipBehaviour, ChipFileName } from './behaviour.js';
import type { ChipContents } from './contents.js';
import { encodeDir, layOutLds2 } from './lds2.js';
import type { Chip } from './state.js';
import { hasRight } from './terminal-authentication.js';
import type { TrustPoints } from './trust-points.js';

/** `access`: after BAC or PACE. */
export type ReadCondition = 'always' | 'access' | 'pace' | ((chip: Chip) => boolean);

export type Directory = 'master-file' | 'application' | 'eid' | Lds2Application;

export interface ChipFile {
  readonly name: ChipFileName;
  readonly directory: Directory;
  readonly fid: number;
  readonly sfi: number;
  readonly condition: ReadCondition;
  readonly bytes: Buffer;
  /** Past the end of `bytes`, the file reads as zeros. */
  readonly size: number;
  /** Of a file that has records in place of bytes. */
  readonly records?: readonly Buffer[];
}

/** The largest command and answer that a chip with extended length states. */
const EXTENDED_BUFFER_BYTES = 4096;

const announcesExtended = (behaviour: ChipBehaviour): boolean =>
  behaviour.announcesExtendedLength ?? behaviour.extendedLength ?? false;
const hasAtrInfo = (behaviour: ChipBehaviour): boolean => behaviour.atrInfo ?? announcesExtended(behaviour);

/** ISO 7816-4 §12.1.1.9: selection by name, identifier and short identifier; bytes as data units; then the options. */
function capabilities(behaviour: ChipBehaviour): Buffer {
  const chaining = behaviour.commandChaining === false ? 0 : 0x80;
  const lengths = announcesExtended(behaviour) ? (hasAtrInfo(behaviour) ? 0x60 : 0x40) : 0;
  return Buffer.of(0x94, 0x01, chaining | lengths);
}

/** The ATR that a PC/SC reader makes up for a contactless card (PC/SC part 3 §3.1.3.2.3). */
export function answerToReset(behaviour: ChipBehaviour): Buffer {
  const historical = [0x80, 0x73, ...capabilities(behaviour)];
  const body = [0x80 | historical.length, 0x80, 0x01, ...historical];
  return Buffer.of(
    0x3b,
    ...body,
    body.reduce((check, byte) => check ^ byte),
  );
}

function atrInfo(behaviour: ChipBehaviour): Buffer {
  const size = der.integer(EXTENDED_BUFFER_BYTES);
  const lengths = announcesExtended(behaviour) ? [encodeTlv(0x7f66, size, size)] : [];
  return Buffer.concat([encodeTlv(0x47, capabilities(behaviour)), ...lengths]);
}

export function withDeclaredLength(file: ChipFile, { declaredLength }: ChipBehaviour): ChipFile {
  if (declaredLength?.file !== file.name) {
    return file;
  }
  const { tag, headerLength } = readTlvHeader(file.bytes);
  const length = fromBigInt(BigInt(declaredLength.length));
  const header = Buffer.concat([fromBigInt(BigInt(tag)), Buffer.of(0x80 | length.length), length]);
  const bytes = Buffer.concat([header, file.bytes.subarray(headerLength)]);
  return { ...file, bytes, size: declaredLength.endless ? Infinity : bytes.length };
}

/** Its content follows the trust points (ICAO 9303-11 K.2). */
function cvcaFile({ terminalAuthentication: trust }: ChipContents, trustPoints?: TrustPoints): ChipFile[] {
  if (trust?.version !== 1 || trustPoints === undefined) {
    return [];
  }
  const { fid, sfi = -1 } = trust.cvcaFile ?? { fid: 0x011c, sfi: 0x1c };
  const file = { name: 'CVCA', directory: 'application', fid, sfi, condition: 'access' } as const;
  return [
    {
      ...file,
      size: trustPoints.file.length,
      get bytes() {
        return trustPoints.file;
      },
    },
  ];
}

export function layOutFiles(contents: ChipContents, behaviour: ChipBehaviour, trustPoints?: TrustPoints): ChipFile[] {
  const { files, protectedGroups = [3, 4], dir = encodeDir(contents.lds2) } = contents;
  const inDirectory =
    (directory: ChipFile['directory']) =>
    (name: ChipFileName, fid: number, sfi: number, condition: ReadCondition, bytes?: Buffer): ChipFile[] =>
      bytes === undefined ? [] : [{ name, directory, fid, sfi, condition, bytes, size: bytes.length }];
  const master = inDirectory('master-file');
  const application = inDirectory('application');
  const conditionOf = (group: number): ReadCondition =>
    protectedGroups.includes(group) ? (chip) => hasRight(chip, `read-dg${group}`) : 'access';
  return [
    ...master('ATR/INFO', 0x2f01, 0x01, 'always', hasAtrInfo(behaviour) ? atrInfo(behaviour) : undefined),
    ...master('DIR', 0x2f00, 0x1e, behaviour.dirNeedsAccess ? 'access' : 'always', dir),
    ...master('CardAccess', 0x011c, 0x1c, 'always', files.cardAccess),
    ...master('CardSecurity', 0x011d, 0x1d, 'pace', files.cardSecurity),
    ...application('COM', 0x011e, 0x1e, 'access', files.com),
    ...application('SOD', 0x011d, 0x1d, 'access', files.sod),
    ...[...(files.dataGroups ?? [])].flatMap(([group, bytes]) =>
      application(`DG${group}`, 0x0100 + group, group, conditionOf(group), bytes),
    ),
    ...cvcaFile(contents, trustPoints),
    ...layOutLds2(contents),
  ].map((file) => withDeclaredLength(file, behaviour));
}

/** The most that one answer carries, whatever Le asks for. */
export const maxAnswerBytes = ({ extendedLength }: ChipBehaviour): number =>
  extendedLength ? EXTENDED_BUFFER_BYTES - 2 : 256;
