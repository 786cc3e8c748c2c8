import { type DatedMrz, isoDay } from '../mrz/dates.js';
import { NO_SIGNED_MRZ, type Outcome, failed, passed, undecided } from './outcome.js';

/** A document is valid through its day of expiry, in UTC. The date is part of the access key, so no message has it. */
export function checkValidity(mrz: DatedMrz | undefined, at: Date): Outcome<'validity'> {
  if (mrz === undefined) {
    return NO_SIGNED_MRZ;
  }
  if (mrz.neverExpires) {
    return passed('The document has no date of expiry');
  }
  if (mrz.dateOfExpiry === null) {
    return undecided('expiry-unreadable', "DG1's date of expiry is not a date");
  }
  return isoDay(at) > mrz.dateOfExpiry
    ? failed('document-expired', 'The document has expired')
    : passed('The document has not expired');
}
