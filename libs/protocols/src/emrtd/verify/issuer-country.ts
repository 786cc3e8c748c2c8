// Without this check, any trusted state could sign for any other (ICAO 9303-11 §5.1.1).
import type { Certificate } from '#pki';
import { trimFillers } from '../mrz/text.js';
import { certificateCountriesOf, isAssignedCountry } from './country-codes.js';
import type { Issuer } from './issuer.js';
import { NO_SIGNED_MRZ, type Outcome, failed, passed, undecided } from './outcome.js';

const LOCALITY = '2.5.4.7';

/**
 * An organisation that the tables lack may state its MRZ code as L= in its CSCA's alternative name. A CSCA writes that
 * name itself, so it counts only where neither the code nor the CSCA's country belongs to anyone known.
 */
function claimsUnassignedCode({ subject, extensions }: Certificate, state: string): boolean {
  const attributes = extensions.subjectAltName?.names.flatMap((name) => name.attributes) ?? [];
  const claims = attributes.some(({ oid, value }) => oid === LOCALITY && trimFillers(value.toUpperCase()) === state);
  return claims && subject.country !== undefined && !isAssignedCountry(subject.country);
}

function countriesOf(state: string, csca: Certificate | undefined): readonly (string | undefined)[] | undefined {
  const claimed = csca && claimsUnassignedCode(csca, state) ? [csca.subject.country] : undefined;
  return certificateCountriesOf(state) ?? claimed;
}

export function checkIssuerCountry(state: string | undefined, { signer, anchor }: Issuer): Outcome<'issuer-country'> {
  if (state === undefined) {
    return NO_SIGNED_MRZ;
  }
  const csca = anchor?.certificate;
  const countries = countriesOf(state, csca);
  if (countries === undefined) {
    return undecided('unknown-state', `DG1 names the issuer "${state}", which is not a known code`);
  }
  for (const [role, certificate] of Object.entries({ CSCA: csca, 'document signer': signer })) {
    const country = certificate?.subject.country;
    if (country !== undefined && !countries.includes(country)) {
      return failed('country-mismatch', `DG1 names the issuer ${state}, but the ${role}'s country is ${country}`);
    }
  }
  return csca?.subject.country === undefined
    ? undecided('no-issuer-country', `No trusted CSCA shows that the signer may sign for ${state}`)
    : passed(`The CSCA's country, ${csca.subject.country}, is that of the issuer in DG1, ${state}`);
}
