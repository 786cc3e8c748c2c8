// EF.SOD and EF.CardSecurity: the two files that a document signer signs (ICAO 9303-10 §4.6.2, 9303-11 §9.2.11).
import {
  FormatError,
  HASH_BYTES,
  type HashName,
  type SignedData,
  Tag,
  expectTag,
  parseHashAlgorithm,
  parseSignedData,
  readOctets,
  readSequence,
  readSmallInteger,
  readTlv,
} from '#pki';
import { type SecurityInfos, parseSecurityInfos } from '../security-infos/index.js';
import { readVersion } from './com.js';
import { LDS_FILES } from './files.js';

export const SOD_CONTENT_TYPE = '2.23.136.1.1.1';
export const CARD_SECURITY_CONTENT_TYPE = '0.4.0.127.0.7.3.2.1';
/** What issuers have used instead: id-data (China), ICAO's former arc (France, Belgium), and the printer Sdu's. */
export const LEGACY_SOD_CONTENT_TYPES = ['1.2.840.113549.1.7.1', '1.3.27.1.1.1', '1.2.528.1.1006.1.20.1'];

/** Sixteen groups, with room for a list that repeats them. */
const MAX_HASHES = 64;

export interface Sod {
  readonly version: number;
  readonly hashAlgorithm: HashName;
  /** By data group number, 1 to 16, in the file's order. A group with two different hashes has an empty one. */
  readonly hashes: ReadonlyMap<number, Buffer>;
  readonly ldsVersion?: string;
  readonly unicodeVersion?: string;
  /** What is wrong with the list of hashes. */
  readonly oddities: readonly string[];
  readonly signedData: SignedData;
}

export interface CardSecurity {
  readonly securityInfos: SecurityInfos;
  readonly signedData: SignedData;
}

/** A group whose entry is wrong stays in the list, with a hash that nothing matches: dropping it would hide it. */
function collectHashes(entries: readonly [number, Buffer][], length: number): Pick<Sod, 'hashes' | 'oddities'> {
  const hashes = new Map<number, Buffer>();
  const oddities = new Set<string>();
  for (const [number, digest] of entries) {
    if (!LDS_FILES.dataGroups.has(number)) {
      oddities.add(`it lists a data group ${number}, which does not exist`);
      continue;
    }
    if (digest.length !== length) {
      oddities.add(`its hash of DG${number} has the wrong length`);
    }
    const earlier = hashes.get(number);
    if (earlier !== undefined) {
      oddities.add(`it lists DG${number} more than once`);
    }
    hashes.set(number, earlier === undefined || earlier.equals(digest) ? digest : Buffer.alloc(0));
  }
  return { hashes, oddities: [...oddities] };
}

/** Decodes EF.SOD, with its outer tag or as bare CMS. It verifies nothing. */
export function decodeSod(file: Buffer): Sod {
  const outer = readTlv(file);
  const contentInfo = outer.tag === Tag.Sequence ? outer : readTlv(expectTag(outer, LDS_FILES.sod.tag, 'EF.SOD').value);
  const signedData = parseSignedData(contentInfo.raw);

  const [version, algorithm, list, versions] = readSequence(readTlv(signedData.content), 'the security object');
  const hashAlgorithm = parseHashAlgorithm(expectTag(algorithm, Tag.Sequence, "the data groups' hash algorithm"));
  const objects = readSequence(list, 'the list of data group hashes');
  if (objects.length > MAX_HASHES) {
    throw new FormatError('too-large', `the security object has more than ${MAX_HASHES} hashes`);
  }
  const entries = objects.map((object): [number, Buffer] => {
    const [number, digest] = readSequence(object, 'a data group hash');
    return [readSmallInteger(number, 'a data group number'), readOctets(digest, 'a data group hash')];
  });
  const [lds, unicode] = versions?.tag === Tag.Sequence ? versions.children() : [];
  return {
    version: readSmallInteger(version, "the security object's version"),
    hashAlgorithm,
    ...collectHashes(entries, HASH_BYTES[hashAlgorithm]),
    ldsVersion: readVersion(lds),
    unicodeVersion: readVersion(unicode),
    signedData,
  };
}

/** Decodes EF.CardSecurity. It verifies nothing. */
export function decodeCardSecurity(file: Buffer): CardSecurity {
  const signedData = parseSignedData(readTlv(file).raw);
  return { signedData, securityInfos: parseSecurityInfos(signedData.content) };
}
