// The verified issuer certificate authority list, ISO 18013-5 C.1.7.1.
import { attempt } from '../../attempt.js';
import {
  type CborItem,
  type CborMap,
  cborArray,
  cborBytes,
  cborDateTime,
  cborMap,
  cborText,
  decodeCbor,
} from '../../cbor/index.js';
import { coseCertificateChain, parseCoseSign1 } from '../../cose/index.js';
import { FormatError } from '../../errors.js';
import { parseCertificate } from '../../x509/index.js';
import type { Vical, VicalEntry } from '../types.js';
import { readEntries } from './entries.js';

const texts = (item: CborItem | undefined, what: string): string[] =>
  cborArray(item, what).map((text) => cborText(text, what));

/** Identifiers and names are read from the certificate: the copies beside it are wrongly encoded in AAMVA's list. */
function readEntry(item: CborItem): VicalEntry {
  const info = cborMap(item, 'the entry');
  const docTypes = texts(info.get('docType'), 'docType');
  if (docTypes.length === 0) {
    throw new FormatError('malformed', 'docType is empty');
  }
  // AAMVA capitalises this key.
  const profiles = info.get('certificateProfile') ?? info.get('CertificateProfile');
  return {
    certificate: parseCertificate(cborBytes(info.get('certificate'), 'certificate')),
    docTypes,
    profiles: profiles?.type === 'array' ? texts(profiles, 'certificateProfile') : [],
  };
}

function optional(vical: CborMap, key: string): CborItem | undefined {
  const item = vical.get(key);
  return item?.type === 'null' ? undefined : item;
}

function readIssueId(item: CborItem | undefined): bigint | undefined {
  if (item !== undefined && (item.type !== 'integer' || item.value < 0)) {
    throw new FormatError('malformed', 'vicalIssueID is not an unsigned integer');
  }
  return item && BigInt(item.value);
}

/** `undefined` for a COSE_Sign1 of something else, such as an MSO or a status list. */
export function parseVical(bytes: Buffer): Vical | undefined {
  const message = parseCoseSign1(decodeCbor(bytes));
  const payload = attempt(() => decodeCbor(message.payload ?? Buffer.alloc(0)));
  if (payload instanceof FormatError && message.payload?.includes('certificateInfos')) {
    throw payload;
  }
  if (payload instanceof FormatError || payload.type !== 'map' || !payload.map.get('certificateInfos')) {
    return undefined;
  }
  const vical = payload.map;
  if (!/^1\.\d+$/.test(cborText(vical.get('version'), "the VICAL's version"))) {
    throw new FormatError('unsupported', 'the VICAL is not of version 1');
  }
  const nextUpdate = optional(vical, 'nextUpdate');
  const { values, unreadable } = readEntries(cborArray(vical.get('certificateInfos'), 'certificateInfos'), readEntry);
  return {
    type: 'vical',
    message,
    chain: coseCertificateChain(message).map((der) => parseCertificate(der)),
    provider: cborText(vical.get('vicalProvider'), 'vicalProvider'),
    date: cborDateTime(vical.get('date'), "the VICAL's date"),
    issueId: readIssueId(optional(vical, 'vicalIssueID')),
    nextUpdate: nextUpdate && cborDateTime(nextUpdate, 'nextUpdate'),
    entries: values,
    unreadable,
  };
}
