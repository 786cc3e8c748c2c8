// Step 5 of ISO 18013-5 §9.3.1, and the licence's own expiry. No message has a date: it could single out the holder.
import type { Certificate } from '#pki';
import type { Element } from '../model/data.js';
import { MDL_NAME_SPACE } from '../model/mdl.js';
import { isDateText } from '../model/types.js';
import type { ValidityInfo } from '../response/mso.js';
import type { TypedElements } from './elements.js';
import { type MdocWarning, type Outcome, failed, gravest, passed, undecided, warning } from './outcome.js';

const HOUR_MS = 3_600_000;
/** A day is in the issuer's time zone, which the licence does not name. It has ended everywhere 36 hours after it began in UTC. */
const DAY_EVERYWHERE_MS = 36 * HOUR_MS;

/** A period ends with the whole of its last second. */
const isPast = (end: Date, time: Date): boolean => time.getTime() >= end.getTime() + 1000;

export function isWithin({ notBefore, notAfter }: Certificate, time: Date): boolean {
  return time >= notBefore && !isPast(notAfter, time);
}

/** Other document types use the same identifier, in a namespace of their own. */
const isExpiry = ({ nameSpace, identifier }: Element, docType: string): boolean =>
  identifier === 'expiry_date' && [MDL_NAME_SPACE, docType, 'org.iso.23220.1'].includes(nameSpace);

function hasExpired({ value }: Element, at: Date): boolean | undefined {
  if (typeof value !== 'string' || !isDateText(value)) {
    return undefined;
  }
  const end = new Date(value);
  return value.includes('T') ? isPast(end, at) : at.getTime() >= end.getTime() + DAY_EVERYWHERE_MS;
}

function checkExpiry(expiry: Element, signed: Date, at: Date): Outcome<'validity'> {
  const expired = hasExpired(expiry, at);
  if (expired === undefined) {
    return undecided('expiry-unreadable', 'expiry_date is not a date');
  }
  if (!expired) {
    return passed('The document has not expired');
  }
  // An issuer that extends its licences by decree goes on signing the old date. Which statement holds is not ours to say.
  return hasExpired(expiry, signed)
    ? undecided('signed-after-expiry', 'expiry_date has passed, but the issuer signed a current MSO after that')
    : failed('document-expired', 'The document has expired');
}

interface Dated {
  readonly docType: string;
  readonly validityInfo: ValidityInfo;
  readonly signer: Certificate | undefined;
  readonly elements: TypedElements;
}

export function checkValidity({ docType, validityInfo, signer, elements }: Dated, at: Date): Outcome<'validity'> {
  if (signer && !isWithin(signer, validityInfo.signed)) {
    return failed('signed-outside-validity', "The MSO was signed outside the validity of its signer's certificate");
  }
  if (at < validityInfo.validFrom) {
    return failed('mso-not-yet-valid', 'The MSO is not valid yet');
  }
  if (isPast(validityInfo.validUntil, at)) {
    return failed('mso-expired', 'The MSO has expired');
  }
  const expiries = [...elements.typed, ...elements.mistyped].filter((element) => isExpiry(element, docType));
  return gravest<Outcome<'validity'>>(
    passed('The MSO is valid'),
    ...expiries.map((expiry) => checkExpiry(expiry, validityInfo.signed, at)),
  );
}

export function validityWarnings({ exact, signed, validFrom }: ValidityInfo): MdocWarning[] {
  return [
    ...(exact ? [] : [warning('irregular-validity', "The MSO's times are not tagged times in whole seconds and UTC")]),
    ...(validFrom < signed ? [warning('irregular-validity', 'The MSO is valid from before it was signed')] : []),
  ];
}
