import { FormatError, readTlv } from '#pki';

const AUTHORITY_REFERENCE = 0x42;
/** BSI TR-03110-3 A.6.2.4. */
export const CVCA_FILE = { fid: 0x011c, bytes: 36 } as const;
const MAX_TRUST_POINTS = 2;
const MAX_REFERENCE_BYTES = 16;

/** The chip's trust points in EF.CVCA, the most recent first. Throws `FormatError`. */
export function decodeCvcaFile(file: Buffer): string[] {
  const references: string[] = [];
  for (let offset = 0; file[offset] === AUTHORITY_REFERENCE && references.length < MAX_TRUST_POINTS;) {
    const { value, end } = readTlv(file, offset);
    const reference = value.toString('latin1');
    // They are quoted in messages, so control characters are refused (D.2.1.4).
    if (value.length > MAX_REFERENCE_BYTES || !/^[\x20-\x7e\xa0-\xff]+$/.test(reference)) {
      throw new FormatError('malformed', 'EF.CVCA has a malformed authority reference');
    }
    references.push(reference);
    offset = end;
  }
  if (references.length === 0) {
    throw new FormatError('malformed', 'EF.CVCA names no authority');
  }
  return references;
}
