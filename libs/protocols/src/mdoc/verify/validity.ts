// Step 5 of ISO 18013-5 §9.3.1, and the licence's own expiry. No message has a date: it could single out the holder.
import type { Certificate } from '#pki';
import type { Element } from '../model/data.js';
import { MDL_NAME_SPACE } from '../model/mdl.js';
import type { ValidityInfo } from '../response/mso.js';
import type { TypedElements } from './elements.js';
import { type MdocWarning, type Outcome, failed, passed, undecided, warning } from './outcome.js';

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
  const end =
    typeof value === 'string' && /^\d{4}-\d\d-\d\d(T.*(Z|[+-]\d\d:\d\d))?$/.test(value) ? new Date(value) : undefined;
  if (typeof value !== 'string' || end === undefined || Number.isNaN(end.getTime())) {
    return undefined;
  }
  return value.includes('T') ? isPast(end, at) : at.getTime() >= end.getTime() + DAY_EVERYWHERE_MS;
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
  const expired = [...elements.typed, ...elements.mistyped]
    .filter((one) => isExpiry(one, docType))
    .map((one) => hasExpired(one, at));
  if (expired.includes(true)) {
    return failed('document-expired', 'The document has expired');
  }
  return expired.includes(undefined)
    ? undecided('expiry-unreadable', 'expiry_date is not a date')
    : passed(expired.length > 0 ? 'The MSO is valid, and the document has not expired' : 'The MSO is valid');
}

export function validityWarnings({ exact, signed, validFrom }: ValidityInfo): MdocWarning[] {
  return [
    ...(exact ? [] : [warning('irregular-validity', "The MSO's times are not tagged times in whole seconds and UTC")]),
    ...(validFrom < signed ? [warning('irregular-validity', 'The MSO is valid from before it was signed')] : []),
  ];
}
