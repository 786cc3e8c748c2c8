// The data groups that were read. They have no signature: what vouches for them is the channel of chip authentication,
// and on some cards a hash in eIDSecurityInfo (BSI TR-03110-3 A.1.1.6).
import { hash } from '#pki';
import { attempt } from '../../attempt.js';
import type { SecurityInfos } from '../../emrtd/security-infos/index.js';
import { ID_EID_SECURITY } from '../../emrtd/security-infos/protocols.js';
import { failed, groupNames, listed, passed } from '../../emrtd/verify/outcome.js';
import type { FileOutcome } from '../../iso7816/file-reader.js';
import { decodeEidGroup } from '../data-groups.js';
import { DATA_GROUP_OF, type EidField, type EidFields } from '../fields.js';
import type { EidWarning, Outcome } from './codes.js';

/** From here on a group can be written after issue, as when the holder moves, and its signed hash stays behind. */
const FIRST_WRITABLE_GROUP = 17;

export type GroupState = 'hashed' | 'unhashed' | 'rewritten' | 'altered' | 'absent' | 'withheld' | 'unusable';

export interface Groups {
  /** Without any that is altered. */
  readonly fields: Partial<EidFields>;
  having(...states: readonly GroupState[]): EidField[];
  readonly integrity: Outcome<'data-integrity'>;
  readonly warnings: readonly EidWarning[];
}

function compareHashes(group: number, file: Buffer, { eidSecurity }: SecurityInfos): GroupState {
  const matches = eidSecurity.flatMap(({ hashAlgorithm, hashes }) =>
    hashes.filter(({ dataGroup }) => dataGroup === group).map(({ digest }) => digest.equals(hash(hashAlgorithm, file))),
  );
  if (matches.includes(false)) {
    return group >= FIRST_WRITABLE_GROUP ? 'rewritten' : 'altered';
  }
  return matches.length > 0 ? 'hashed' : 'unhashed';
}

const UNREAD = { absent: 'absent', denied: 'withheld', refused: 'withheld', unreadable: 'unusable' } as const;

/** One way in which issuers leave a group empty: the very first read is past the file's end. */
function hasNoLength(outcome: FileOutcome): boolean {
  return outcome.state === 'refused' && outcome.error.message.includes('ends before its declared length');
}

function examineGroup(
  field: EidField,
  outcome: FileOutcome,
  signed: SecurityInfos,
): { state: GroupState; value?: unknown } {
  if (outcome.state !== 'read') {
    return { state: UNREAD[hasNoLength(outcome) ? 'absent' : outcome.state] };
  }
  const state = compareHashes(DATA_GROUP_OF[field], outcome.bytes, signed);
  if (state === 'altered') {
    return { state };
  }
  const { value, error } = attempt(() => decodeEidGroup(field, outcome.bytes));
  return error ? { state: 'unusable' } : value === undefined ? { state: 'absent' } : { state, value };
}

const namesOf = (fields: readonly EidField[]): string => groupNames(fields.map((field) => DATA_GROUP_OF[field]));

function checkIntegrity(having: Groups['having']): Outcome<'data-integrity'> {
  const [altered, hashed] = [having('altered'), having('hashed')];
  if (altered.length > 0) {
    return failed('hash-mismatch', `The hash that the issuer signed does not match: ${namesOf(altered)}`);
  }
  const more = hashed.length > 0 ? `, and the issuer's hashes match: ${namesOf(hashed)}` : '';
  return passed(`Every answer came under the keys of chip authentication${more}`);
}

function warningsOf(having: Groups['having'], signed: SecurityInfos): EidWarning[] {
  const [absent, rewritten] = [having('absent'), having('rewritten')];
  const warnings: EidWarning[] = [];
  if (absent.length > 0) {
    warnings.push({ code: 'group-absent', message: `The card does not have: ${listed(absent)}` });
  }
  if (rewritten.length > 0) {
    warnings.push({ code: 'group-rewritten', message: `Changed since the card was issued: ${namesOf(rewritten)}` });
  }
  if (signed.others.some(({ oid }) => oid === ID_EID_SECURITY)) {
    warnings.push({ code: 'hashes-unreadable', message: "The signed list of the data groups' hashes cannot be read" });
  }
  return warnings;
}

export function examineGroups(files: ReadonlyMap<EidField, FileOutcome>, signed: SecurityInfos): Groups {
  const found = [...files].map(([field, outcome]) => ({ field, ...examineGroup(field, outcome, signed) }));
  const having: Groups['having'] = (...states) =>
    found.filter(({ state }) => states.includes(state)).map(({ field }) => field);
  return {
    fields: Object.fromEntries(found.flatMap(({ field, value }) => (value === undefined ? [] : [[field, value]]))),
    having,
    integrity: checkIntegrity(having),
    warnings: warningsOf(having, signed),
  };
}
