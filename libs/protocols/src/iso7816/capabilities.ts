import { FormatError, type Tlv, readTlv, readSmallInteger } from '#pki';

/** What a chip says of itself in EF.ATR/INFO (ISO 7816-4 §12.2.2; ICAO 9303-10 §3.11.1). It is not signed. */
export interface Capabilities {
  readonly chaining: boolean;
  readonly extendedLength: boolean;
  /** The longest answer, status word included. Without it, files are not read with extended length (9303-11 §9.3.1.2). */
  readonly maxResponse?: number;
}

export const NO_CAPABILITIES: Capabilities = { chaining: false, extendedLength: false };

const CARD_CAPABILITIES = 0x47;
const EXTENDED_LENGTH_INFORMATION = 0x7f66;

/** Reads as far as the file makes sense: chips pad it, or put their makers' data after the standard objects. */
export function parseCapabilities(file: Buffer): Capabilities {
  let flags = 0;
  let maxResponse: number | undefined;
  try {
    for (let offset = 0; offset < file.length;) {
      const object: Tlv = readTlv(file, offset);
      if (object.tag === CARD_CAPABILITIES) {
        flags = object.value[2] ?? 0;
      } else if (object.tag === EXTENDED_LENGTH_INFORMATION) {
        maxResponse = readSmallInteger(object.children()[1], 'the longest answer');
      }
      offset = object.end;
    }
  } catch (error) {
    if (!(error instanceof FormatError)) {
      throw error;
    }
  }
  return {
    chaining: (flags & 0x80) !== 0,
    extendedLength: (flags & 0x40) !== 0 || maxResponse !== undefined,
    maxResponse,
  };
}
