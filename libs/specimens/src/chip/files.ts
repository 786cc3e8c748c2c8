// The files of a chip, with their identifiers and access conditions: ICAO 9303-10 §3.11 and §4.
import { der, encodeTlv, fromBigInt, fromHex, readTlvHeader } from '#pki';
import type { ChipBehaviour, ChipFileName } from './behaviour.js';
import type { ChipContents } from './contents.js';

/** `access`: after BAC or PACE. `terminal`: after terminal authentication. */
export type ReadCondition = 'always' | 'access' | 'pace' | 'terminal';

export interface ChipFile {
  readonly name: ChipFileName;
  readonly directory: 'master-file' | 'application';
  readonly fid: number;
  readonly sfi: number;
  readonly condition: ReadCondition;
  readonly bytes: Buffer;
  /** Past the end of `bytes`, the file reads as zeros. */
  readonly size: number;
}

export const LDS1_AID = fromHex('A0000002471001');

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

function withDeclaredLength(file: ChipFile, { declaredLength }: ChipBehaviour): ChipFile {
  if (declaredLength?.file !== file.name) {
    return file;
  }
  const { tag, headerLength } = readTlvHeader(file.bytes);
  const length = fromBigInt(BigInt(declaredLength.length));
  const header = Buffer.concat([fromBigInt(BigInt(tag)), Buffer.of(0x80 | length.length), length]);
  const bytes = Buffer.concat([header, file.bytes.subarray(headerLength)]);
  return { ...file, bytes, size: declaredLength.endless ? Infinity : bytes.length };
}

export function layOutFiles({ files, protectedGroups = [3, 4] }: ChipContents, behaviour: ChipBehaviour): ChipFile[] {
  const inDirectory =
    (directory: ChipFile['directory']) =>
    (name: ChipFileName, fid: number, sfi: number, condition: ReadCondition, bytes?: Buffer): ChipFile[] =>
      bytes === undefined ? [] : [{ name, directory, fid, sfi, condition, bytes, size: bytes.length }];
  const master = inDirectory('master-file');
  const application = inDirectory('application');
  const applications = encodeTlv(0x61, encodeTlv(0x4f, LDS1_AID));
  return [
    ...master('ATR/INFO', 0x2f01, 0x01, 'always', hasAtrInfo(behaviour) ? atrInfo(behaviour) : undefined),
    ...master('DIR', 0x2f00, 0x1e, behaviour.dirNeedsAccess ? 'access' : 'always', applications),
    ...master('CardAccess', 0x011c, 0x1c, 'always', files.cardAccess),
    ...master('CardSecurity', 0x011d, 0x1d, 'pace', files.cardSecurity),
    ...application('COM', 0x011e, 0x1e, 'access', files.com),
    ...application('SOD', 0x011d, 0x1d, 'access', files.sod),
    ...[...(files.dataGroups ?? [])].flatMap(([group, bytes]) =>
      application(`DG${group}`, 0x0100 + group, group, protectedGroups.includes(group) ? 'terminal' : 'access', bytes),
    ),
  ].map((file) => withDeclaredLength(file, behaviour));
}

/** The most that one answer carries, whatever Le asks for. */
export const maxAnswerBytes = ({ extendedLength }: ChipBehaviour): number =>
  extendedLength ? EXTENDED_BUFFER_BYTES - 2 : 256;
