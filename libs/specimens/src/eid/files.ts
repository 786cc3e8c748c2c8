// The files of an eID card, and who may read each: BSI TR-03110-3 A.1.2 and C.4, and part 4 §2.2.
import { encodeTlv, fromHex } from '#pki';
import type { ChipFileName } from '../chip/behaviour.js';
import { type ChipFile, type ReadCondition, layOutFiles, withDeclaredLength } from '../chip/files.js';
import { LDS1_AID } from '../chip/lds2.js';
import type { Chip } from '../chip/state.js';
import { type EidCard, boundTerminal, hasRight, isInspectionSystem, isPrivileged } from './card.js';

export const EID_AID = fromHex('E80704007F00070302');

const BIOMETRICS: readonly ChipFileName[] = ['DG3', 'DG4'];

function mayReadPassport(chip: Chip, name: ChipFileName): boolean {
  const rights: readonly string[] = boundTerminal(chip)?.authorization.rights ?? [];
  return isInspectionSystem(chip) && (!BIOMETRICS.includes(name) || rights.includes(`read-${name.toLowerCase()}`));
}

export function layOutEidFiles({ contents: { files }, behaviour }: EidCard): ChipFile[] {
  const inDirectory =
    (directory: ChipFile['directory']) =>
    (name: ChipFileName, fid: number, sfi: number, condition: ReadCondition, bytes?: Buffer): ChipFile[] =>
      bytes === undefined ? [] : [{ name, directory, fid, sfi, condition, bytes, size: bytes.length }];
  const [master, eid] = [inDirectory('master-file'), inDirectory('eid')];
  const applications = [...(files.ePassport ? [LDS1_AID] : []), EID_AID];
  const { dir = Buffer.concat(applications.map((aid) => encodeTlv(0x61, encodeTlv(0x4f, aid)))) } = files;
  const afterAuthentication: ReadCondition = ({ state }) => state.terminal !== undefined;
  const own = [
    ...master('DIR', 0x2f00, 0x1e, behaviour.dirNeedsAccess ? 'access' : 'always', dir),
    ...master('CardAccess', 0x011c, 0x1c, 'always', files.cardAccess),
    ...master(
      'CardSecurity',
      0x011d,
      0x1d,
      behaviour.cardSecurityAfterPace ? 'pace' : afterAuthentication,
      files.cardSecurity,
    ),
    ...master('ChipSecurity', 0x011b, 0x1b, isPrivileged, files.chipSecurity),
    ...[...files.dataGroups].flatMap(([group, bytes]) => {
      const condition: ReadCondition = (chip) => isInspectionSystem(chip) || hasRight(chip, `read-dg${group}`);
      return eid(`DG${group}`, 0x0100 + group, group, condition, bytes);
    }),
  ];
  const { com, sod, dataGroups } = files.ePassport ?? {};
  const shared = layOutFiles({ files: { com, sod, dataGroups } }, behaviour)
    .filter(({ name }) => name !== 'DIR')
    .map((file): ChipFile =>
      file.directory === 'application' ? { ...file, condition: (chip) => mayReadPassport(chip, file.name) } : file,
    );
  return [...shared, ...own.map((file) => withDeclaredLength(file, behaviour))];
}
