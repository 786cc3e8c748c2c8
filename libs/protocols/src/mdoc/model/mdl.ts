// The data elements of a mobile driving licence: ISO 18013-5 §7, Table 5.
import type { CborItem } from '#pki';
import { attestedAge } from './age.js';
import { toJson } from './json.js';
import {
  type ElementType,
  type Reading,
  arrayOf,
  bool,
  bstr,
  fullDate,
  image,
  record,
  tdate,
  tdateOrFullDate,
  tstr,
  uint,
} from './types.js';

export const MDL_DOC_TYPE = 'org.iso.18013.5.1.mDL';
export const MDL_NAME_SPACE = 'org.iso.18013.5.1';

/** §7.2.4 */
const drivingPrivileges = arrayOf(
  record('vehicle_category_code', {
    vehicle_category_code: tstr,
    issue_date: fullDate,
    expiry_date: fullDate,
    codes: arrayOf(record('code', { code: tstr, sign: tstr, value: tstr })),
  }),
);

const BIOMETRIC_GROUP_TEMPLATE = '7f61';

/** §7.2.6 */
const biometricTemplate: ElementType = (item) => {
  const reading = bstr(item);
  return (
    reading && {
      ...reading,
      exact: item.type === 'bytes' && item.value.toString('hex', 0, 2) === BIOMETRIC_GROUP_TEMPLATE,
    }
  );
};

const TABLE_5 = new Map(
  Object.entries({
    family_name: tstr,
    given_name: tstr,
    birth_date: fullDate,
    issue_date: tdateOrFullDate,
    expiry_date: tdateOrFullDate,
    issuing_country: tstr,
    issuing_authority: tstr,
    document_number: tstr,
    portrait: image,
    driving_privileges: drivingPrivileges,
    un_distinguishing_sign: tstr,
    administrative_number: tstr,
    sex: uint,
    height: uint,
    weight: uint,
    eye_colour: tstr,
    hair_colour: tstr,
    birth_place: tstr,
    resident_address: tstr,
    portrait_capture_date: tdate,
    age_in_years: uint,
    age_birth_year: uint,
    issuing_jurisdiction: tstr,
    nationality: tstr,
    resident_city: tstr,
    resident_state: tstr,
    resident_postal_code: tstr,
    resident_country: tstr,
    family_name_national_character: tstr,
    given_name_national_character: tstr,
    signature_usual_mark: image,
  }),
);

/** Table 5's type for the element. An age attestation is a boolean in every namespace: `"false"` must not read as true. */
export function typeOfElement(nameSpace: string, identifier: string): ElementType | undefined {
  if (attestedAge(identifier) !== undefined) {
    return bool;
  }
  if (nameSpace !== MDL_NAME_SPACE) {
    return undefined;
  }
  return TABLE_5.get(identifier) ?? (identifier.startsWith('biometric_template_') ? biometricTemplate : undefined);
}

/** The value as JSON; `undefined` if it cannot be read as the type that it must have. */
export function readElement(nameSpace: string, identifier: string, item: CborItem): Reading | undefined {
  const type = typeOfElement(nameSpace, identifier);
  return type ? type(item) : { value: toJson(item), exact: true };
}

/** Whether a message may name the element. Any other identifier is a stranger's text, or tells of the holder's age. */
export const isTable5Identifier = (identifier: string): boolean => TABLE_5.has(identifier);
