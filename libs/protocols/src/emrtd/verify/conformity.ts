// Whether an authentic document is also made as the standard says, as far as BSI TR-03105 part 5.1 asks.
import type { Profile } from '../../result/index.js';
import { biometricDepartures } from '../conformity/biometrics.js';
import { comDepartures } from '../conformity/com.js';
import { type Departure, kindOf } from '../conformity/departure.js';
import { mrzDepartures } from '../conformity/mrz.js';
import { securityInfoDepartures } from '../conformity/security-infos.js';
import { signerDepartures, sodDepartures } from '../conformity/security-object.js';
import type { PassportEvidence } from '../evidence.js';
import type { Mrz } from '../mrz/index.js';
import type { DeclaredFaults } from './declared-faults.js';
import { type Outcome, failed, passed, undecided } from './outcome.js';
import type { Examination } from './verify.js';

/** A message goes to the audit log, and a file can break any number of rules. */
const MAX_NAMED = 5;

export function findDepartures(
  evidence: PassportEvidence,
  { sod, groups, issuer, signed }: Omit<Examination, 'outcomes'>,
  mrz: Mrz | undefined,
): Departure[] {
  return [
    ...sodDepartures(evidence.files.sod, sod),
    ...(issuer.signer ? signerDepartures(issuer.signer, sod) : []),
    ...comDepartures(evidence, sod),
    ...(mrz ? mrzDepartures(mrz) : []),
    ...biometricDepartures(groups.matched, groups.fields),
    ...securityInfoDepartures(evidence, signed, groups.matched.get(15)),
    ...(evidence.chip?.departures ?? []),
  ];
}

function describe(departures: readonly Departure[]): string {
  const more = departures.length > MAX_NAMED ? [`There are ${departures.length - MAX_NAMED} more`] : [];
  return [...departures.slice(0, MAX_NAMED).map(({ message }) => message), ...more].join('. ');
}

/** Such a fault is the issuer's, and no sign of a forgery. So only a strict profile holds it against the traveller. */
export function checkConformity(
  departures: readonly Departure[],
  faults: DeclaredFaults,
  { isStrict = false, excusesDeclaredFaults }: Profile,
): Outcome<'conformity'> {
  const counted = departures.filter(({ reason, dataGroup, isGrave = false }) => {
    const { declaredAs } = kindOf(reason);
    const isDeclared = declaredAs !== undefined && faults.find(declaredAs, dataGroup) !== undefined;
    return (isStrict || isGrave) && !(isDeclared && excusesDeclaredFaults);
  });
  const [first] = counted;
  if (first !== undefined) {
    return (isStrict ? failed : undecided)(first.reason, describe(counted));
  }
  return passed(
    departures.length > 0
      ? `Tolerated, as the issuer's own faults: ${describe(departures)}`
      : 'The files are encoded as the standard says',
  );
}
