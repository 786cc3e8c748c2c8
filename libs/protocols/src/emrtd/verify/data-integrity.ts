import type { DeclaredFault } from '#pki';
import type { Profile } from '../../result/index.js';
import type { PassportEvidence } from '../evidence.js';
import { attempt } from '../../attempt.js';
import { decodeCom } from '../lds/com.js';
import { ESSENTIAL_GROUPS, LDS_FILES, MANDATORY_GROUPS, PROTECTED_GROUPS } from '../lds/files.js';
import type { Sod } from '../lds/sod.js';
import { type DeclaredFaults, declaration } from './declared-faults.js';
import { type Groups, groupsWith } from './groups.js';
import {
  type Outcome,
  type PassportWarning,
  failed,
  groupNames,
  passed,
  undecided,
  warning,
  withWarnings,
} from './outcome.js';

const isEssential = (number: number): boolean => ESSENTIAL_GROUPS.includes(number);

interface Mismatch {
  readonly number: number;
  readonly declared: DeclaredFault | undefined;
}

function judgeMismatches(mismatches: readonly Mismatch[]): Outcome<'data-integrity'> {
  const names = groupNames(mismatches.map(({ number }) => number));
  const finding = mismatches.length === 1 ? 'does not match the hash' : 'do not match the hashes';
  const declarations = new Set(mismatches.flatMap(({ declared }) => (declared ? [declaration(declared)] : [])));
  return failed('hash-mismatch', [`${names} ${finding} that the issuer signed`, ...declarations].join('. '));
}

/** Nearly every dump lacks the protected groups, so a file stands for one of those only if it has its tag. */
function mayBeGroup(file: Buffer, number: number): boolean {
  return !PROTECTED_GROUPS.includes(number) || file[0] === LDS_FILES.dataGroups.get(number)?.tag;
}

function judgeCompleteness(groups: Groups, { files, chip }: PassportEvidence): Outcome<'data-integrity'> {
  const isLive = chip !== undefined;
  const withheld = groupsWith(groups, 'withheld').filter(isEssential);
  if (withheld.length > 0) {
    return failed('group-withheld', `The chip does not give ${groupNames(withheld)}, which EF.SOD lists`);
  }
  const lacking = MANDATORY_GROUPS.filter((number) => !groups.matched.has(number));
  const unsigned = lacking.filter((number) => isLive || groups.statuses.get(number) === 'not-signed');
  if (unsigned.length > 0) {
    return failed('mandatory-group-not-signed', `EF.SOD has no hash of ${groupNames(unsigned)}`);
  }
  if (lacking.length > 0) {
    return undecided('mandatory-group-missing', `The files lack ${groupNames(lacking)}`);
  }
  if (groups.fields.mrz === undefined) {
    return undecided('mrz-unreadable', 'DG1 is as the issuer signed it, but holds no readable MRZ');
  }
  const inDoubt = groupsWith(groups, 'not-supplied').filter((number) =>
    files.unrecognised?.some((file) => mayBeGroup(file, number)),
  );
  if (inDoubt.length > 0) {
    const doubt = 'and a file of no known kind may be a damaged copy';
    return undecided('unrecognised-file', `The files lack ${groupNames(inDoubt)}, which EF.SOD lists, ${doubt}`);
  }
  const unread = [...groupsWith(groups, 'protected'), ...groupsWith(groups, 'not-supplied')];
  const remark = unread.length > 0 ? `; not read: ${groupNames(unread)}` : '';
  return passed(`${groupNames([...groups.matched.keys()])} match the hashes that the issuer signed${remark}`);
}

export function checkDataIntegrity(
  groups: Groups,
  { evidence, faults, profile }: { evidence: PassportEvidence; faults: DeclaredFaults; profile: Profile },
): Outcome<'data-integrity'> {
  const warnings = [
    ...groupsWith(groups, 'not-signed').map((number) =>
      warning('group-not-signed', `DG${number} is not listed in EF.SOD, and is left out`),
    ),
    ...groupsWith(groups, 'withheld')
      .filter((number) => !isEssential(number))
      .map((number) => warning('group-not-read', `The chip does not give DG${number}, which EF.SOD lists`)),
  ];
  const mismatches: Mismatch[] = [];
  for (const number of groupsWith(groups, 'hash-mismatch')) {
    const declared = faults.find('data-group-hash-wrong', number);
    if (declared && profile.excusesDeclaredFaults && !isEssential(number)) {
      warnings.push(
        warning('group-excused', `DG${number} has a wrong hash, and is left out. ${declaration(declared)}`),
      );
    } else {
      mismatches.push({ number, declared });
    }
  }
  return withWarnings(
    mismatches.length > 0 ? judgeMismatches(mismatches) : judgeCompleteness(groups, evidence),
    warnings,
  );
}

/** EF.COM is unsigned and decides nothing, but a copy that hides a group may have edited it. */
export function compareCom(file: Buffer | undefined, { hashes }: Sod): PassportWarning[] {
  if (file === undefined) {
    return [];
  }
  const { value: com, error } = attempt(() => decodeCom(file));
  if (error) {
    return [warning('com-differs', `EF.COM cannot be read: ${error.message}`)];
  }
  const inOneOnly = [...new Set([...com.dataGroups, ...hashes.keys()])].filter(
    (number) => com.dataGroups.includes(number) !== hashes.has(number),
  );
  return inOneOnly.length > 0 ? [warning('com-differs', `EF.COM and EF.SOD disagree on ${groupNames(inOneOnly)}`)] : [];
}
