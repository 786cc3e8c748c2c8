// EF.CardAccess is unsigned, so it is held against the signed copy in DG14 or EF.CardSecurity (ICAO 9303-11 §4.2).
import { toHex } from '#pki';
import type { PassportEvidence } from '../evidence.js';
import { attempt } from '../../attempt.js';
import { type SecurityInfo, type SecurityInfos, parseSecurityInfos } from '../security-infos/index.js';
import { ID_PACE } from '../security-infos/protocols.js';
import { type Outcome, failed, passed, skipped, undecided, warning, withWarnings } from './outcome.js';
import { type SignedParameters, cardSecurityInfos, isUnavailable } from './signed-parameters.js';

type Finding = Outcome<'downgrade'>;

const NOT_WEAKENED = 'The chip proved its key, so it is not a weakened copy';

interface SignedCopy {
  readonly name: string;
  readonly infos: SecurityInfos;
}

/** By value, since the two files need not agree in order or encoding. */
function paceOffers({ pace }: SecurityInfos): Set<string> {
  return new Set(pace.map(({ oid, version, parameterId }) => `${oid} ${version} ${parameterId ?? 'none'}`));
}

function isSameSet(a: ReadonlySet<string>, b: ReadonlySet<string>): boolean {
  return a.size === b.size && [...a].every((item) => b.has(item));
}

/** DG14 comes first: it alone is tied to this document's EF.SOD. */
function signedCopies(signed: SignedParameters): SignedCopy[] {
  return Object.entries({ DG14: signed.dg14.content, 'EF.CardSecurity': cardSecurityInfos(signed) }).flatMap(
    ([name, infos]) => (infos ? [{ name, infos }] : []),
  );
}

const isOfPace = ({ oid }: SecurityInfo): boolean => oid.startsWith(`${ID_PACE}.`);

/**
 * Only the entries of PACE steer a reading, so a forger gains nothing by any other. Germany's cards list their eID's
 * protocols too, not all of them signed, and give EF.CardSecurity only after terminal authentication.
 */
function judgeUnsigned(
  unsigned: readonly [SecurityInfo, ...SecurityInfo[]],
  { cardSecurity }: SignedParameters,
  isChipProved: boolean,
): Finding {
  const { oid } = unsigned.find(isOfPace) ?? unsigned[0];
  const message = `EF.CardAccess offers ${oid}, for which nothing signed vouches`;
  const warnings = [warning('card-access-not-vouched', message)];
  if (!unsigned.some(isOfPace)) {
    return withWarnings(passed('What EF.CardAccess says of PACE agrees with the signed data'), warnings);
  }
  if (cardSecurity?.status === 'indeterminate') {
    return undecided('signed-copy-unavailable', cardSecurity.message);
  }
  if (cardSecurity !== undefined || unsigned.every(isOfPace)) {
    return failed('card-access-not-signed', message);
  }
  return isChipProved
    ? withWarnings(passed(NOT_WEAKENED), warnings)
    : undecided('signed-copy-unavailable', 'The signed access parameters are in EF.CardSecurity, which was not read');
}

function compare(offered: SecurityInfos, signed: SignedParameters, isChipProved: boolean): Finding {
  const copies = signedCopies(signed);
  const ofPace = copies.find(({ infos }) => infos.pace.length > 0);
  if (ofPace && !isSameSet(paceOffers(offered), paceOffers(ofPace.infos))) {
    return failed('card-access-mismatch', `EF.CardAccess offers other PACE protocols than signed ${ofPace.name} does`);
  }
  const encoding = ({ raw }: SecurityInfo): string => toHex(raw);
  const vouched = new Set([...copies.flatMap(({ infos }) => infos.all), ...(ofPace ? offered.pace : [])].map(encoding));
  const [unsigned, ...more] = offered.all.filter((info) => !vouched.has(encoding(info)));
  return unsigned === undefined
    ? passed(`EF.CardAccess agrees with signed ${ofPace?.name ?? 'data'}`)
    : judgeUnsigned([unsigned, ...more], signed, isChipProved);
}

/** A chip that has proved its key is the issuer's own, whichever way it was opened. */
function judgeAvoidedPace(name: string, isChipProved: boolean): Finding {
  const message = `Signed ${name} offers PACE, but the chip was opened without it`;
  return isChipProved
    ? withWarnings(passed(NOT_WEAKENED), [warning('pace-not-used', message)])
    : failed('pace-avoided', message);
}

function judge(
  offered: SecurityInfos | undefined,
  { files, chip }: PassportEvidence,
  signed: SignedParameters,
  isChipProved: boolean,
): Finding {
  if (chip === undefined && (files.cardAccess === undefined || (signed.dg14.absent && !signed.cardSecurity))) {
    return skipped('nothing-to-compare', 'The files do not have both EF.CardAccess and its signed copy');
  }
  if (isUnavailable(signed.dg14) && !(chip === undefined && signed.dg14.absent)) {
    return undecided('signed-copy-unavailable', 'DG14, with the signed access parameters, is missing or unverified');
  }
  const comparison = offered && compare(offered, signed, isChipProved);
  if (comparison && comparison.status !== 'passed') {
    return comparison;
  }
  const ofPace = signedCopies(signed).find(({ infos }) => infos.pace.length > 0);
  if (ofPace && chip && (offered === undefined || chip.access.protocol !== 'PACE')) {
    return judgeAvoidedPace(ofPace.name, isChipProved);
  }
  if (ofPace && offered === undefined) {
    return failed('card-access-mismatch', `EF.CardAccess cannot be read, while signed ${ofPace.name} offers PACE`);
  }
  return comparison ?? skipped('no-pace', 'The document does not offer PACE');
}

export function checkDowngrade(evidence: PassportEvidence, signed: SignedParameters, isChipProved: boolean): Finding {
  const { cardAccess } = evidence.files;
  const parsed = cardAccess && attempt(() => parseSecurityInfos(cardAccess));
  const finding = judge(parsed?.value, evidence, signed, isChipProved);
  if (!parsed?.error) {
    return finding;
  }
  const unreadable = warning('card-access-unreadable', `EF.CardAccess cannot be read: ${parsed.error.message}`);
  return withWarnings(finding, [...(finding.warnings ?? []), unreadable]);
}
