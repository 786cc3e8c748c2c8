// ISO 18013-5 §7.2.1: issuing_country and issuing_jurisdiction against the signer's certificate.
import type { Certificate } from '#pki';
import type { Element, ElementValue } from '../model/data.js';
import { MDL_NAME_SPACE } from '../model/mdl.js';
import type { TypedElements } from './elements.js';
import type { Issuer } from './issuer.js';
import { type Outcome, failed, gravest, passed, skipped, undecided } from './outcome.js';
import { SUBDIVISION_NAMES } from './subdivisions.js';

const STATE_OR_PROVINCE = '2.5.4.8';

type Found = Outcome<'issuer-country'>;

const folded = (text: string): string => text.trim().toUpperCase();
const textOf = (value: ElementValue): string => (typeof value === 'string' ? folded(value) : '');

const CODES_BY_NAME = new Map(
  Object.entries(SUBDIVISION_NAMES).map(([code, name]) => [`${code.slice(0, 2)} ${folded(name)}`, code]),
);

/** Real certificates write `US-GA`, `LA` or `Colorado`. */
function subdivisionCode(state: string, country: string): string | undefined {
  if (/^[A-Z]{2}-[A-Z0-9]{1,3}$/.test(state)) {
    return state;
  }
  return /^[A-Z0-9]{1,3}$/.test(state) ? `${country}-${state}` : CODES_BY_NAME.get(`${country} ${state}`);
}

function stateOf(certificate: Certificate | undefined): string | undefined {
  const state = certificate?.subject.attributes.find(({ oid }) => oid === STATE_OR_PROVINCE)?.value;
  return state === undefined ? undefined : folded(state);
}

function checkCountry(claimed: string, country: string | undefined): Found {
  if (country === undefined || claimed === '') {
    return undecided('country-unconfirmed', "issuing_country and the document signer's country cannot be compared");
  }
  return claimed === country
    ? passed("issuing_country is the document signer's country")
    : failed('country-mismatch', "issuing_country is not the document signer's country");
}

function checkJurisdiction(claimed: string, country = '', state: string | undefined): Found {
  const claimedCode = subdivisionCode(claimed, country);
  const mismatch = failed(
    'jurisdiction-mismatch',
    'issuing_jurisdiction is not one that the document signer signs for',
  );
  if (country !== '' && claimedCode?.startsWith(`${country}-`) === false) {
    return mismatch;
  }
  if (state === undefined) {
    return passed('The document signer signs for its whole country');
  }
  const signerCode = subdivisionCode(state, country);
  if (claimed === state || (claimedCode !== undefined && claimedCode === signerCode)) {
    return passed("issuing_jurisdiction is the document signer's state");
  }
  return claimedCode === undefined || signerCode === undefined
    ? undecided('jurisdiction-unconfirmed', "issuing_jurisdiction and the document signer's state cannot be compared")
    : mismatch;
}

function checkElement({ nameSpace, identifier, value }: Element, { signer, anchor }: Issuer): Found {
  const country = signer?.subject.country;
  // A state's IACA must not escape the rule by certifying a signer that names no state (B.1.4).
  const state = stateOf(signer) ?? stateOf(anchor?.certificate);
  const isCountry = identifier === 'issuing_country';
  const found = isCountry ? checkCountry(textOf(value), country) : checkJurisdiction(textOf(value), country, state);
  // Only the mDL's rules make a difference a fault: for other documents a union may sign for its members.
  return found.status === 'failed' && nameSpace !== MDL_NAME_SPACE
    ? undecided(isCountry ? 'country-unconfirmed' : 'jurisdiction-unconfirmed', found.message)
    : found;
}

export function checkIssuerCountry({ typed, mistyped }: TypedElements, issuer: Issuer): Found {
  const found = [...typed, ...mistyped]
    .filter(({ identifier }) => identifier === 'issuing_country' || identifier === 'issuing_jurisdiction')
    .map((element) => checkElement(element, issuer));
  return gravest<Found>(
    skipped('not-disclosed', 'Neither issuing_country nor issuing_jurisdiction was returned'),
    ...found,
  );
}
