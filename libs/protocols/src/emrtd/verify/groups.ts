// Holds each data group against the hash that the issuer signed, and decodes those that match.
import { hasDigest } from '#pki';
import type { PassportEvidence, PassportFiles } from '../evidence.js';
import { attempt } from '../../attempt.js';
import { type DataGroupFields, type ParsedGroups, decodeDataGroup, decodeDg1, decodeDg14 } from '../lds/data-groups.js';
import { LDS_FILES, PROTECTED_GROUPS, withoutPadding } from '../lds/files.js';
import type { Sod } from '../lds/sod.js';
import { type PassportWarning, warning } from './outcome.js';

/**
 * `not-signed`: the file is there, and EF.SOD does not list it. The last three are listed and not there: left out of a
 * dump, kept back by the chip, or behind terminal authentication.
 */
export type DataGroupStatus = 'matched' | 'hash-mismatch' | 'not-signed' | 'not-supplied' | 'withheld' | 'protected';

export interface Groups {
  /** Of every group that is listed or there, by rising number. */
  readonly statuses: ReadonlyMap<number, DataGroupStatus>;
  /** The files whose hashes match. Nothing else is ever decoded. */
  readonly matched: ReadonlyMap<number, Buffer>;
  readonly parsed: ParsedGroups;
  readonly fields: DataGroupFields;
  /** Matching groups that have no decoder, or that cannot be decoded, and DG3 and DG4, in base64. */
  readonly raw: Readonly<Record<string, string>>;
  readonly warnings: readonly PassportWarning[];
}

function signedPartOf(file: Buffer, number: number, { hashes, hashAlgorithm }: Sod): Buffer | undefined {
  const digest = hashes.get(number);
  if (digest === undefined) {
    return undefined;
  }
  return hasDigest(hashAlgorithm, file, digest)
    ? file
    : [withoutPadding(file)].find((part) => hasDigest(hashAlgorithm, part, digest));
}

/** A dump's files are told by their tags, so a group whose tag was changed is among the others. */
function isUnderOtherTag(number: number, files: PassportFiles, sod: Sod): boolean {
  const { com, cardAccess, dataGroups, unrecognised = [] } = files;
  const tag = Buffer.of(LDS_FILES.dataGroups.get(number)?.tag ?? 0);
  const unlisted = [...dataGroups].filter(([other]) => !sod.hashes.has(other)).map(([, file]) => file);
  return [com, cardAccess, ...unlisted, ...unrecognised].some(
    (file) => file && signedPartOf(Buffer.concat([tag, file.subarray(1)]), number, sod),
  );
}

function statusOfAbsent(number: number, { files, chip }: PassportEvidence, sod: Sod): DataGroupStatus {
  if (chip === undefined) {
    return isUnderOtherTag(number, files, sod) ? 'hash-mismatch' : 'not-supplied';
  }
  return PROTECTED_GROUPS.includes(number) && chip.unread.get(number) !== 'absent' ? 'protected' : 'withheld';
}

function decodeAll(matched: Groups['matched'], at: Date): Pick<Groups, 'parsed' | 'fields' | 'raw' | 'warnings'> {
  const parse = <Content>(number: number, decode: (file: Buffer) => Content): Content | undefined => {
    const file = matched.get(number);
    return file && attempt(() => decode(file)).value;
  };
  const parsed = { dg1: parse(1, decodeDg1), dg14: parse(14, decodeDg14) };
  const fields: DataGroupFields = {};
  const raw: Record<string, string> = {};
  const warnings: PassportWarning[] = [];
  for (const [number, file] of matched) {
    const { value, error } = attempt(() => decodeDataGroup(number, file, at, parsed));
    // Matchers of fingers and irises take the whole record.
    if (value === undefined || PROTECTED_GROUPS.includes(number)) {
      raw[`DG${number}`] = file.toString('base64');
    }
    if (error) {
      warnings.push(warning('group-undecodable', `DG${number} is signed, but is given raw: ${error.message}`));
    }
    Object.assign(fields, value);
  }
  for (const field of fields.mrz?.wrongCheckDigits ?? []) {
    warnings.push(warning('mrz-check-digit', `DG1 is signed with a wrong check digit: ${field}`));
  }
  return { parsed, fields, raw, warnings };
}

export function examineGroups(evidence: PassportEvidence, sod: Sod, at: Date): Groups {
  const files = evidence.files.dataGroups;
  const statuses = new Map<number, DataGroupStatus>();
  const matched = new Map<number, Buffer>();
  const padded: PassportWarning[] = [];
  for (const number of [...new Set([...sod.hashes.keys(), ...files.keys()])].sort((a, b) => a - b)) {
    const file = files.get(number);
    const signed = file && signedPartOf(file, number, sod);
    if (file === undefined) {
      statuses.set(number, statusOfAbsent(number, evidence, sod));
    } else if (signed === undefined) {
      statuses.set(number, sod.hashes.has(number) ? 'hash-mismatch' : 'not-signed');
    } else {
      statuses.set(number, 'matched');
      matched.set(number, signed);
      if (signed.length < file.length) {
        padded.push(warning('file-padded', `DG${number} is followed by padding, which was ignored`));
      }
    }
  }
  const { parsed, fields, raw, warnings } = decodeAll(matched, at);
  return { statuses, matched, parsed, fields, raw, warnings: [...padded, ...warnings] };
}

export function groupsWith({ statuses }: Groups, status: DataGroupStatus): number[] {
  const numbers: number[] = [];
  statuses.forEach((its, number) => its === status && numbers.push(number));
  return numbers;
}
