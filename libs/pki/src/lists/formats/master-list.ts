import { Tag, expectTag, parseTlv, readSequence, readSmallInteger } from '../../asn1/index.js';
import type { SignedData } from '../../cms/index.js';
import { FormatError } from '../../errors.js';
import { parseCertificate } from '../../x509/index.js';
import type { MasterList } from '../types.js';
import { readEntries } from './entries.js';

export const MASTER_LIST_OID = '2.23.136.1.1.2';

/** CscaMasterList, ICAO 9303-12: roots and link certificates, mixed. */
export function parseMasterList(signedData: SignedData): MasterList {
  const [version, list] = readSequence(parseTlv(signedData.content), 'the master list');
  if (readSmallInteger(version, "the master list's version") !== 0) {
    throw new FormatError('unsupported', 'the master list is not of version 0');
  }
  const entries = expectTag(list, Tag.Set, "the master list's certificates").children();
  const { values, unreadable } = readEntries(entries, (entry) => parseCertificate(entry.raw));
  return { type: 'master-list', signedData, certificates: values, unreadable };
}
