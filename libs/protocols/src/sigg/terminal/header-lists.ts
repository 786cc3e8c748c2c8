// The content of an authentication certificate is values without tags. A headerlist says which, and how long each is
// (Annex B §2.1), and the content's first byte, the CPI, says which headerlist holds.
import { FormatError, fromHex, readTlvHeader } from '#pki';

export const Field = {
  Profile: 0x5f29,
  Authority: 0x42,
  Holder: 0x5f20,
  Authorisation: 0x5f4b,
  Oid: 0x06,
} as const;

export type KeyKind = 'rsa' | 'dsa' | 'prime-curve' | 'binary-curve' | 'root-curve';

export interface CertificateProfile {
  readonly role: 'authority' | 'device';
  readonly kind: KeyKind;
  readonly fields: readonly Header[];
}

export type Header = readonly [tag: number, length: number];

/** The tags and lengths of the values. A constructed object's length counts the headers inside it, so it is passed. */
export function parseHeaderList(list: Buffer): Header[] {
  const headers: Header[] = [];
  for (let offset = 0; offset < list.length;) {
    const { tag, constructed, headerLength, length = 0 } = readTlvHeader(list, offset);
    headers.push(...(constructed ? [] : [[tag, length] as const]));
    offset += headerLength;
  }
  return headers;
}

/** Table B.8, up to the OID. */
const START = '5F29 01  42 08  5F20 0C  5F4B 07';

/**
 * Table B.10 by pairs of CPIs: the odd one is an authority's, and the even one a card's or a terminal's. The two differ
 * in the length of their OID. A length of zero takes the rest.
 */
const PAIRS: readonly (readonly [KeyKind, authorityOid: string, deviceOid: string, key: string])[] = [
  ['rsa', '06 07', '06 06', '7F49 04  81 60  82 04'],
  ['rsa', '06 07', '06 06', '7F49 05  81 8180  82 04'],
  ['dsa', '06 05', '06 07', '7F49 0B  81 8180  82 14  83 8180  84 8180'],
  ['prime-curve', '06 06', '06 07', '7F49 0C  81 20  82 20  83 20  84 40  85 20  86 40'],
  ['binary-curve', '06 06', '06 07', '7F49 0E  82 20  83 20  84 40  85 20  86 40  87 01  88 01'],
  ['root-curve', '06 06', '06 07', '7F49 02  86 00'],
];

export function certificateProfile(cpi: number): CertificateProfile {
  const pair = PAIRS[(cpi - 1) >> 1];
  if (pair === undefined) {
    throw new FormatError('unsupported', `the certificate profile ${cpi} is not one of the standard's`);
  }
  const [kind, authorityOid, deviceOid, key] = pair;
  const role = cpi % 2 === 1 ? 'authority' : 'device';
  return {
    role,
    kind,
    fields: parseHeaderList(fromHex(START + (role === 'authority' ? authorityOid : deviceOid) + key)),
  };
}

/** Gives the value that has a tag. */
export function splitContent(content: Buffer, fields: readonly Header[]): (tag: number) => Buffer {
  const values = new Map<number, Buffer>();
  let offset = 0;
  for (const [tag, length] of fields) {
    const end = length === 0 ? Math.max(offset, content.length) : offset + length;
    values.set(tag, content.subarray(offset, end));
    offset = end;
  }
  if (offset !== content.length) {
    throw new FormatError(
      'malformed',
      `the certificate's content has ${content.length} bytes, and its profile ${offset}`,
    );
  }
  return (tag) => values.get(tag) ?? Buffer.alloc(0);
}
