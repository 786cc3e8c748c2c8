import type { AccessKey } from '../evidence.js';
import { type Mrz, type MrzKeyFields, parseMrz } from '../mrz/index.js';
import { NO_SIGNED_MRZ, type Outcome, failed, listed, passed, skipped } from './outcome.js';

const KEY_FIELDS = {
  documentNumber: 'document number',
  dateOfBirth: 'date of birth',
  dateOfExpiry: 'date of expiry',
} as const satisfies Record<keyof MrzKeyFields, string>;

const OTHER_FIELDS = {
  documentCode: 'document code',
  issuingState: 'issuing state',
  surname: 'surname',
  givenNames: 'given names',
  nationality: 'nationality',
  sex: 'sex',
  optionalData: 'optional data',
  optionalData2: 'second optional data',
} as const satisfies Partial<Record<keyof Mrz, string>>;

function differing<Key extends string>(
  names: Record<Key, string>,
  a: Partial<Record<NoInfer<Key>, unknown>>,
  b: Partial<Record<NoInfer<Key>, unknown>>,
): string[] {
  return (Object.keys(names) as Key[]).filter((key) => a[key] !== b[key]).map((key) => names[key]);
}

function differencesOfZones(signed: Mrz, scanned: Mrz): string[] {
  const fields = differing(OTHER_FIELDS, signed, scanned);
  const isSame = signed.lines.join('') === scanned.lines.join('');
  return fields.length > 0 || isSame ? fields : ['check digits or fillers'];
}

/** A document that was issued with a wrong check digit invites the repair of a character that was read correctly. */
function isZoneEitherWay(signed: Mrz, repaired: string, unrepaired: string | undefined): boolean {
  const zone = signed.lines.join('');
  const isRead = (character: string, at: number): boolean => [repaired[at], unrepaired?.[at]].includes(character);
  return zone.length === repaired.length && zone.length === unrepaired?.length && Array.from(zone).every(isRead);
}

/** Shows that the chip belongs to the page it was presented with. Messages name fields, never their values. */
export function checkMrzMatch(signed: Mrz | undefined, printed: AccessKey | undefined): Outcome<'mrz-match'> {
  if (printed?.kind !== 'mrz') {
    return skipped('no-printed-mrz', 'No printed MRZ was given to compare with DG1');
  }
  if (signed === undefined) {
    return NO_SIGNED_MRZ;
  }
  const inKey = differing(KEY_FIELDS, signed, printed);
  if (inKey.length > 0) {
    return failed('mrz-mismatch', `DG1 differs from the printed MRZ in: ${listed(inKey)}`);
  }
  if (printed.mrz === undefined) {
    return passed('DG1 has the document number and dates that were typed');
  }
  const elsewhere = isZoneEitherWay(signed, printed.mrz, printed.unrepaired)
    ? []
    : differencesOfZones(signed, parseMrz(printed.mrz));
  return elsewhere.length > 0
    ? failed(
        'mrz-mismatch',
        `DG1 differs from the printed MRZ in: ${listed(elsewhere)}. Scan again to rule out a misreading`,
      )
    : passed('DG1 is the MRZ that was scanned');
}
