// SELECT, READ BINARY and READ RECORD of ISO 7816-4 §11, as ICAO 9303-10 §3.6 and §3.7 profile them.
import { encodeTlv } from '#pki';
import { type ChipCommand, Ins, Refusal, Sw, onlyObject, refuseUnless } from './apdu.js';
import type { ChipFile } from './files.js';
import { LDS1_AID, lds2Applications, maySelect } from './lds2.js';
import { type Chip, type Handler, type Reply, isOpen } from './state.js';

const SelectBy = { Identifier: 0x00, ElementaryFile: 0x02, Name: 0x04 } as const;
const NO_RESPONSE_DATA = 0x0c;
const MASTER_FILE = 0x3f00;
const MAX_SFI = 30;

function mayRead(chip: Chip, { condition }: ChipFile): boolean {
  switch (condition) {
    case 'always':
      return true;
    case 'access':
      return isOpen(chip);
    case 'pace':
      return chip.state.access === 'PACE';
    default:
      return condition(chip);
  }
}

function denied({ behaviour }: Chip): Refusal {
  return new Refusal(Sw.SecurityNotSatisfied, behaviour.endSession?.atDeniedFile);
}

/** A selection that fails leaves the current file as it was. */
function selectFile(chip: Chip, matches: (file: ChipFile) => boolean): ChipFile {
  const { state, behaviour } = chip;
  // Before access control, not even which files exist is told (ICAO 9303-11 §4.3.2, §4.4.2).
  if (state.directory === 'application' && !isOpen(chip)) {
    throw denied(chip);
  }
  const file = chip.files.find((candidate) => candidate.directory === state.directory && matches(candidate));
  if (file === undefined) {
    throw new Refusal(Sw.FileNotFound, behaviour.endSession?.atAbsentFile);
  }
  // LDS2 asks for the right to read before it selects.
  if (file.name === 'LDS2' && !mayRead(chip, file)) {
    throw denied(chip);
  }
  const status = behaviour.fileStatus?.[file.name];
  if (status !== undefined) {
    throw new Refusal(status);
  }
  state.file = file;
  return file;
}

function selectBySfi(chip: Chip, sfi: number): ChipFile {
  const { refuseSfi } = chip.behaviour;
  if (refuseSfi && (refuseSfi.only ?? chip.state.directory) === chip.state.directory) {
    throw new Refusal(refuseSfi.status);
  }
  return selectFile(chip, (file) => file.sfi === sfi);
}

function selectMasterFile({ behaviour: { refuseSelectMf } }: Chip, form: 'with-id' | 'without-id'): Reply {
  if (refuseSelectMf && (refuseSelectMf.only ?? form) === form) {
    throw new Refusal(refuseSelectMf.status);
  }
  return { afterwards: { directory: 'master-file', file: undefined } };
}

function selectApplication(chip: Chip, aid: Buffer): Reply {
  const [directory] = lds2Applications(chip.contents.lds2).find(([, name]) => name.equals(aid)) ?? [];
  if (directory !== undefined) {
    refuseUnless(maySelect(chip, directory), Sw.SecurityNotSatisfied);
    return { afterwards: { directory, file: undefined } };
  }
  refuseUnless(aid.equals(LDS1_AID), Sw.FileNotFound);
  refuseUnless(!chip.behaviour.applicationNeedsPace || chip.state.access === 'PACE', Sw.SecurityNotSatisfied);
  return { afterwards: { directory: 'application', file: undefined } };
}

export const select: Handler = (chip, { p1, p2, data }) => {
  refuseUnless(p2 === NO_RESPONSE_DATA && Object.values<number>(SelectBy).includes(p1), Sw.WrongParameters);
  if (p1 === SelectBy.Name) {
    return selectApplication(chip, data);
  }
  if (p1 === SelectBy.Identifier && data.length === 0) {
    return selectMasterFile(chip, 'without-id');
  }
  refuseUnless(data.length === 2, Sw.InconsistentLength);
  const fid = data.readUInt16BE();
  if (p1 === SelectBy.Identifier && fid === MASTER_FILE) {
    return selectMasterFile(chip, 'with-id');
  }
  selectFile(chip, (file) => file.fid === fid);
  return {};
};

function currentFile({ state }: Chip): ChipFile {
  refuseUnless(state.file, Sw.NoCurrentFile);
  return state.file;
}

function locate(chip: Chip, { ins, p1, p2, data }: ChipCommand): { file: ChipFile; offset: number } {
  const reference = (p1 << 8) | p2;
  if (ins === Ins.ReadBinaryOdd) {
    const field = onlyObject(data, 0x54);
    refuseUnless(field.length >= 1 && field.length <= 4, Sw.WrongData);
    const named = (): ChipFile =>
      reference <= MAX_SFI ? selectBySfi(chip, reference) : selectFile(chip, ({ fid }) => fid === reference);
    return { file: reference === 0 ? currentFile(chip) : named(), offset: field.readUIntBE(0, field.length) };
  }
  refuseUnless(data.length === 0, Sw.WrongLength);
  if (p1 < 0x80) {
    return { file: currentFile(chip), offset: reference };
  }
  refuseUnless(p1 <= 0x80 + MAX_SFI, Sw.WrongParameters);
  return { file: p1 === 0x80 ? currentFile(chip) : selectBySfi(chip, p1 - 0x80), offset: p2 };
}

/** The most content that an object of tag 53 holds within that many bytes. */
function contentWithin(bytes: number): number {
  return Math.max(0, Math.min(bytes - 2, 0x7f), Math.min(bytes - 3, 0xff), bytes - 4);
}

export const readBinary: Handler = (chip, command, room) => {
  const { refuseReads, shortReads = Infinity, pastEnd } = chip.behaviour;
  refuseUnless(command.le > 0, Sw.WrongLength);
  const { file, offset } = locate(chip, command);
  if (!mayRead(chip, file)) {
    throw denied(chip);
  }
  if (refuseReads && command.le > refuseReads.above) {
    throw new Refusal(refuseReads.status ?? Sw.WrongLength, refuseReads.bare);
  }
  refuseUnless(offset < file.size, Sw.WrongOffset);

  const odd = command.ins === Ins.ReadBinaryOdd;
  const within = (bytes: number): number => (odd ? contentWithin(bytes) : bytes);
  const remaining = file.size - offset;
  const content = Buffer.alloc(Math.min(remaining, within(Math.min(command.le, room)), shortReads));
  file.bytes.subarray(offset).copy(content);
  const data = odd ? encodeTlv(0x53, content) : content;
  if (pastEnd === undefined || content.length < remaining || within(command.le) <= remaining) {
    return { data };
  }
  if (pastEnd === '6282') {
    return { data, status: Sw.EndOfFile };
  }
  throw new Refusal(pastEnd === '6Cxx' && data.length < 256 ? Sw.WrongLe | data.length : Sw.WrongLength);
};

/** One record, by its number. An answer that has no room for it gives its first part. */
export const readRecord: Handler = (chip, { p1, p2, le }, room) => {
  refuseUnless(p1 > 0 && (p2 & 0x07) === 0x04, Sw.WrongParameters);
  const file = p2 >> 3 === 0 ? currentFile(chip) : selectBySfi(chip, p2 >> 3);
  refuseUnless(file.records, Sw.WrongFileStructure);
  if (!mayRead(chip, file)) {
    throw denied(chip);
  }
  const record = file.records[p1 - 1];
  refuseUnless(record, Sw.RecordNotFound);
  return { data: record.subarray(0, Math.min(le, room)) };
};
