import { iso31661Alpha3ToAlpha2 } from 'iso-3166/1-a3-to-1-a2.js';

/** Where the MRZ departs from ISO 3166-1 (ICAO 9303-3 §5), and where certificates do. */
const SPECIAL_CODES: Record<string, readonly string[]> = {
  D: ['DE'],
  EUE: ['EU'],
  RKS: ['KS', 'XK'],
  UTO: ['UT'],
  ...Object.fromEntries(['UNO', 'UNA', 'UNK'].map((code) => [code, ['UN']])),
  ...Object.fromEntries(['GBD', 'GBN', 'GBO', 'GBP', 'GBS'].map((code) => [code, ['GB']])),
  // The CSCAs of Hong Kong and Macao name China as their country.
  HKG: ['HK', 'CN'],
  MAC: ['MO', 'CN'],
};

const COUNTRIES = new Map<string, readonly string[]>([
  ...Object.entries(iso31661Alpha3ToAlpha2).map(([alpha3, alpha2]) => [alpha3, [alpha2]] as const),
  ...Object.entries(SPECIAL_CODES),
]);

/** The countries that a certificate may name if it signs for the issuing state of an MRZ. */
export function certificateCountriesOf(issuingState: string): readonly string[] | undefined {
  return COUNTRIES.get(issuingState);
}

const ASSIGNED = new Set([...COUNTRIES.values()].flat());

/** Whether a certificate's country is that of a known state or organisation. */
export function isAssignedCountry(country: string): boolean {
  return ASSIGNED.has(country);
}
