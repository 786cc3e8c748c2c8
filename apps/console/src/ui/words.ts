// The API's codes in plain words. A code that a later gateway adds is shown as it is spelt.
import type { Verdict } from '../api/types.js';
import { label } from './format.js';

const wording =
  (words: Readonly<Record<string, string>>) =>
  (code: string): string =>
    (Object.hasOwn(words, code) ? words[code] : undefined) ?? label(code);

export const VERDICTS: readonly Verdict[] = ['valid', 'invalid', 'indeterminate', 'aborted'];

/** No two look alike from across a hall, as "valid" and "invalid" would. */
export const verdictName = wording({
  valid: 'Valid',
  invalid: 'Rejected',
  indeterminate: 'Undecided',
  aborted: 'Not read',
});

export const kindName = wording({
  passport: 'Travel document',
  mdoc: 'Mobile document',
  eid: 'eID card',
  'signature-card': 'Signature card',
});

/** As questions, so that the same words stand over a check that passed and one that failed. */
export const checkName = wording({
  'issuer-signature': 'Signed by its issuer?',
  'issuer-chain': 'Is the issuer trusted?',
  'issuer-country': 'Signed by the right state?',
  revocation: 'Free of revocation?',
  'data-integrity': 'Is the data unaltered?',
  validity: 'Still in date?',
  'device-authentication': 'The original, not a copy?',
  downgrade: 'Are its protections intact?',
  conformity: 'Made to the standard?',
  'mrz-match': 'Does it match the page?',
  'requested-data': 'Does it meet the request?',
  signature: 'Does the signature hold?',
  operation: 'Did the card do as asked?',
  anchor: 'Trusted by this gateway?',
});

export const stepName = wording({
  'read-public-files': 'Identifying the chip',
  pace: 'Opening the chip (PACE)',
  bac: 'Opening the chip (BAC)',
  'read-card-security': 'Reading the card’s keys',
  'read-security-object': 'Reading the issuer’s signature',
  'read-data-groups': 'Reading the data',
  'read-sensitive-groups': 'Reading biometrics',
  'read-records': 'Reading records',
  'pin-management': 'Managing the PIN',
  'identify-card': 'Identifying the card',
  'read-certificates': 'Reading certificates',
  sign: 'Signing',
  'read-log': 'Reading the log',
  'device-engagement': 'Finding the phone',
  'session-establishment': 'Connecting',
  'device-request': 'Asking the wallet',
  'verify-passport': 'Verifying',
  'verify-eid': 'Verifying',
  'verify-mdoc': 'Verifying',
  'verify-signature': 'Verifying',
});

export const secretName = wording({
  pin: 'PIN',
  'new-pin': 'new PIN',
  can: 'card access number',
  puk: 'PUK',
  'resetting-code': 'resetting code',
  biometric: 'biometric data',
  'new-biometric': 'new biometric data',
});

export const purposeName = wording({
  csca: 'Travel documents',
  iaca: 'Mobile documents',
  'reader-ca': 'Readers',
  'signature-ca': 'Signature cards',
});
