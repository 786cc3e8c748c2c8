// How each file is reached. Under secure messaging it is by identifier, which every issued chip is known to take.
import type { CardFile } from '../../iso7816/file-reader.js';
import { LDS_FILES, type LdsFile } from '../lds/files.js';

const byIdentifier = ({ name, fid }: LdsFile): CardFile => ({ name, fid });

export const CARD_ACCESS: CardFile = LDS_FILES.cardAccess;
export const CARD_SECURITY = byIdentifier(LDS_FILES.cardSecurity);
export const SOD = byIdentifier(LDS_FILES.sod);
export const COM = byIdentifier(LDS_FILES.com);

export function dataGroupFile(number: number): CardFile {
  const file = LDS_FILES.dataGroups.get(number);
  if (file === undefined) {
    throw new RangeError(`there is no data group ${number}`);
  }
  return byIdentifier(file);
}
