// The data of a specimen driving licence: ISO 18013-5 Table 5.
import { type CborInput, CborTag, TaggedCbor } from '#pki';
import { specimenPortrait } from '../passport/portrait.js';
import { addDays } from '../time.js';

export interface LicenceFacts {
  readonly at: Date;
  readonly country: string;
  readonly state: string | undefined;
  readonly age: number;
  readonly attestedAges: readonly number[];
  readonly portraitBytes: number | undefined;
}

export const fullDate = (day: string): TaggedCbor => new TaggedCbor(CborTag.FullDate, day);

export function licenceElements({
  at,
  country,
  state,
  age,
  attestedAges,
  portraitBytes,
}: LicenceFacts): Record<string, CborInput | undefined> {
  const day = (days: number): TaggedCbor => fullDate(addDays(at, days).toISOString().slice(0, 10));
  const period = { issue_date: day(-400), expiry_date: day(3250) };
  return {
    family_name: 'Specimen',
    given_name: 'Sample Driver',
    birth_date: day(-365.25 * age - 100),
    ...period,
    issuing_country: country,
    issuing_authority: 'Specimen Licensing Authority',
    issuing_jurisdiction: state,
    document_number: 'SPECIMEN-0042',
    portrait: specimenPortrait(portraitBytes),
    driving_privileges: [
      { vehicle_category_code: 'A', ...period },
      { vehicle_category_code: 'B', ...period, codes: [{ code: '01' }] },
    ],
    un_distinguishing_sign: country,
    resident_address: '1 Specimen Street',
    age_in_years: age,
    ...Object.fromEntries(
      attestedAges.map((attested) => [`age_over_${String(attested).padStart(2, '0')}`, age >= attested]),
    ),
  };
}
