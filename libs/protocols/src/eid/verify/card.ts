// Whether the card is still good: in date, not blocked, and signed for by the state that it names.
import { type BlockListStatus, type TerminalSector, hash } from '#pki';
import { isCalendarDay, isoDay } from '../../emrtd/mrz/dates.js';
import { certificateCountriesOf, isAssignedCountry } from '../../emrtd/verify/country-codes.js';
import type { Issuer } from '../../emrtd/verify/issuer.js';
import { failed, passed, skipped, undecided } from '../../emrtd/verify/outcome.js';
import { Aborted } from '../../result/index.js';
import { answeredWith } from '../exchange.js';
import type { EidFields } from '../fields.js';
import type { Answer } from '../reading/auxiliary-data.js';
import type { SectorId } from '../reading/restricted-identification.js';
import type { EidOptions } from '../types.js';
import type { EidWarning, Outcome } from './codes.js';

type Revocation = Outcome<'revocation'>;

/** By the card's answer and by DG3, as far as there are either. A card is valid through its day of expiry, in UTC. */
export function checkValidity(
  answer: Answer | undefined,
  dateOfExpiry: string | undefined,
  at: Date,
): Outcome<'validity'> {
  const byDate = dateOfExpiry !== undefined && isCalendarDay(dateOfExpiry) ? isoDay(at) <= dateOfExpiry : undefined;
  if (answer === false || byDate === false) {
    return failed('document-expired', 'The document has expired');
  }
  if (answer === true || byDate === true) {
    return passed('The document has not expired');
  }
  const cause = answer === undefined ? 'it has no date of expiry' : answeredWith('the question', { status: answer });
  return undecided('validity-unconfirmed', `The card does not say whether it has expired: ${cause}`);
}

function checkIssuingState(
  issuing: EidFields['issuingState'] | undefined,
  { signer, anchor }: Issuer,
): Outcome<'issuer-country'> {
  if (issuing === undefined) {
    return skipped('no-issuing-state', 'The issuing state was not asked for, or the card names none');
  }
  const countries = certificateCountriesOf(typeof issuing === 'string' ? issuing : issuing.country);
  if (countries === undefined) {
    return undecided('unknown-state', 'The issuing state in DG2 is not a known code');
  }
  const [ofCsca, ofSigner] = [anchor?.certificate, signer].map((certificate) => certificate?.subject.country);
  const other = [ofCsca, ofSigner].find((country) => country !== undefined && !countries.includes(country));
  if (other !== undefined) {
    return failed(
      'country-mismatch',
      `DG2 names an issuer in ${countries.join(' or ')}, but it was signed for in ${other}`,
    );
  }
  return ofCsca === undefined
    ? undecided('no-issuer-country', 'No trusted CSCA shows that the signer may sign for the state in DG2')
    : passed(`The CSCA's country, ${ofCsca}, is that of the issuer in DG2`);
}

/**
 * A state's CVCA opens that state's cards alone (BSI TR-03110-3 §2.1), and its reference starts with the country
 * (A.6.1). Not every reference keeps to that, so a difference fails nothing.
 */
function checkCvca(cvca: string, { anchor }: Issuer): Outcome<'issuer-country'> | undefined {
  const [ofCvca, ofCsca] = [cvca.slice(0, 2), anchor?.certificate.subject.country];
  if (ofCsca === undefined || !isAssignedCountry(ofCvca)) {
    return undefined;
  }
  return ofCvca === ofCsca
    ? passed(`The CSCA's country, ${ofCsca}, is that of the card's CVCA`)
    : undecided('cvca-of-other-state', `The card has a CVCA of ${ofCvca}, but it was signed for in ${ofCsca}`);
}

/** Without this check, any trusted state could sign for any other, and give any age or pseudonym in its name. */
export function checkIssuerCountry(
  issuing: EidFields['issuingState'] | undefined,
  cvca: string,
  issuer: Issuer,
): Outcome<'issuer-country'> {
  const [byGroup, byCvca] = [checkIssuingState(issuing, issuer), checkCvca(cvca, issuer)];
  const isDecisive = byGroup.status === 'skipped' || (byGroup.status === 'passed' && byCvca?.status !== 'passed');
  return byCvca && isDecisive ? byCvca : byGroup;
}

const NOT_LISTED = passed('The card is not on the block list');
const BY_STATUS = {
  listed: failed('card-revoked', 'The card is on the block list: it was reported lost or stolen, or was withdrawn'),
  'not-listed': NOT_LISTED,
  stale: undecided('block-list-stale', "The block list of the terminal's sector is out of date"),
  'no-list': undecided('no-block-list', "There is no block list for the terminal's sector"),
} as const;

type Lists = Pick<EidOptions, 'trust' | 'at'>;

function statusIn(
  { id, key, hash: digest }: TerminalSector,
  revocationId: Buffer,
  { trust, at }: Lists,
): BlockListStatus {
  // Providers may name a sector by its key's SHA-256, whichever hash the certificate has.
  return trust.blockListStatus({ id, keyHashes: [digest, ...(key ? [hash('sha256', key)] : [])] }, revocationId, at);
}

function lookUp(found: SectorId, lists: Lists): Revocation {
  return found.id === undefined
    ? undecided('no-revocation-id', `The card gave no revocation id: ${found.problem}`)
    : BY_STATUS[statusIn(found.sector, found.id, lists)];
}

/** A profile may do without a block list. It has not agreed that a card can get round one that is there. */
export function expectLookUp(ids: readonly SectorId[], lists: Lists): void {
  if (ids.some((found) => lookUp(found, lists) === NOT_LISTED)) {
    return;
  }
  for (const found of ids) {
    if (found.id === undefined && !found.hasNoKey && statusIn(found.sector, Buffer.alloc(0), lists) !== 'no-list') {
      throw new Aborted('revocation-id-refused', found.problem);
    }
  }
}

/** Each sector's list has every blocked card, so while a terminal moves between two sectors, one current list is enough. */
export function checkBlockList(ids: readonly SectorId[], validity: Outcome<'validity'>, options: Lists): Revocation {
  const outcomes = ids.map((id) => lookUp(id, options));
  const decisive = outcomes.find(({ status }) => status === 'failed') ?? outcomes.find((each) => each === NOT_LISTED);
  if (decisive === NOT_LISTED && validity.status !== 'passed') {
    return undecided('card-not-current', 'Block lists drop cards that have expired, as this one may have');
  }
  return (
    decisive ?? outcomes[0] ?? undecided('no-sector-key', 'The terminal has no sector key to ask for a revocation id')
  );
}

/** The default profile lets `revocation` stay undecided. Unlike a missing CRL, this gap lets a stolen card through. */
export function warnOfUnchecked({ status, message }: Revocation): EidWarning[] {
  return status === 'indeterminate'
    ? [{ code: 'block-list-not-checked', message: `The card may have been reported lost or stolen. ${message}` }]
    : [];
}

/** The graver of the card's standing and its signer's. */
export function combineRevocation(ofCard: Revocation, ofSigner: Revocation): Revocation {
  const both = [ofCard, ofSigner];
  const gravest =
    both.find(({ status }) => status === 'failed') ?? both.find(({ status }) => status === 'indeterminate');
  return { ...(gravest ?? ofCard), message: `${ofCard.message}. ${ofSigner.message}` };
}
