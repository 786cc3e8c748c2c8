// Sector revocation lists of eID cards, BSI TR-03129: the black lists of older texts.
import {
  Tag,
  type Tlv,
  expectTag,
  parseTlv,
  readOctets,
  readSequence,
  readSmallInteger,
  readTlvHeader,
} from '../../asn1/index.js';
import { toHex } from '../../bytes.js';
import type { SignedData } from '../../cms/index.js';
import { FormatError } from '../../errors.js';
import type { BlockListFile, RevocationIds } from '../types.js';

export const BLOCK_LIST_OID = '0.4.0.127.0.7.3.2.2';

const PARTS = ['complete', 'added', 'removed'] as const;
/** A provider's list has one sector, or a few. */
const MAX_SECTORS = 1000;
/** The names of lists and sectors are a time or a hash. */
const MAX_NAME_BYTES = 128;
/** What 256 MiB hold of SHA-256 ids. Shorter ones must not be a way to more work. */
const MAX_ENTRIES = 8_000_000;

function readName(object: Tlv | undefined, what: string): string {
  const name = readOctets(object, what);
  if (name.length === 0 || name.length > MAX_NAME_BYTES) {
    throw new FormatError('malformed', `${what} is empty, or longer than ${MAX_NAME_BYTES} bytes`);
  }
  return toHex(name);
}

/** Makes no object for an entry, as there are millions. An unreadable one costs the list: it may be any card's. */
function readIds(sequence: Buffer, limit: number): RevocationIds {
  let length = 0;
  for (let at = 0; at < sequence.length; length++) {
    const { tag, headerLength, length: size } = readTlvHeader(sequence, at);
    at += headerLength + (size ?? 0);
    if (tag !== Tag.OctetString || !size || at > sequence.length) {
      throw new FormatError('malformed', `entry ${length + 1} of a sector is not a revocation id`);
    }
    if (length === limit) {
      throw new FormatError('too-large', `the block list has more than ${MAX_ENTRIES} entries`);
    }
  }
  return {
    length,
    *[Symbol.iterator]() {
      for (let at = 0; at < sequence.length;) {
        const { headerLength, length: size = 0 } = readTlvHeader(sequence, at);
        at += headerLength + size;
        yield sequence.subarray(at - size, at);
      }
    },
  };
}

function readSectors(details: readonly Tlv[]): BlockListFile['sectors'] {
  if (details.length > MAX_SECTORS) {
    throw new FormatError('too-large', `the block list has more than ${MAX_SECTORS} sectors`);
  }
  const sectors = new Map<string, RevocationIds>();
  let left = MAX_ENTRIES;
  for (const detail of details) {
    const [name, entries] = readSequence(detail, 'a sector of the block list');
    const sectorId = readName(name, 'a sector id');
    if (sectors.has(sectorId)) {
      throw new FormatError('malformed', 'the block list has a sector twice');
    }
    const ids = readIds(expectTag(entries, Tag.Sequence, "a sector's entries").value, left);
    sectors.set(sectorId, ids);
    left -= ids.length;
  }
  return sectors;
}

export function parseBlockList(signedData: SignedData): BlockListFile {
  const fields = readSequence(parseTlv(signedData.content), 'the block list');
  const version = readSmallInteger(fields.shift(), "the block list's version") + 1;
  if (version > 2) {
    throw new FormatError('unsupported', `the block list is of version ${version}; 1 and 2 are read`);
  }
  const part = PARTS[readSmallInteger(fields.shift(), "the block list's type")];
  if (part === undefined) {
    throw new FormatError('unsupported', 'the block list is not of the type complete, added or removed');
  }
  const listId = readName(fields.shift(), "the block list's id");
  const baseId = part === 'complete' ? undefined : readName(fields.shift(), "the id of the delta's base");
  const counted = version === 2 && (part !== 'complete' || fields[0]?.tag === Tag.Integer);
  const count = counted ? readSmallInteger(fields.shift(), "the block list's number of entries") : undefined;
  const sectors = readSectors(readSequence(fields.shift(), "the block list's sectors"));
  if (fields.length > 0) {
    throw new FormatError('malformed', 'the block list goes on after its sectors');
  }
  return { type: 'block-list', signedData, version, part, listId, baseId, count, sectors };
}
