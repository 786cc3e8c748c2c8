// Whether a chip may be shown the terminal's certificates and signature: ICAO 9303-11 J.1 and J.2 put passive
// authentication before terminal authentication.
import type { PassportEvidence } from '../evidence.js';
import type { PassportCheckId } from './codes.js';
import type { PassportOptions } from './options.js';
import { type SignedParameters, isUnavailable } from './signed-parameters.js';
import { runChecks } from './verify.js';

const MUST_PASS: readonly PassportCheckId[] = ['issuer-signature', 'issuer-chain', 'issuer-country', 'data-integrity'];
/** An expired document, or one that differs from its printed page, is where an officer most wants the fingerprints. */
const MUST_NOT_FAIL: readonly PassportCheckId[] = ['revocation', 'device-authentication', 'downgrade'];

/** What a trusted issuer has signed about the chip, or why the chip is in doubt. */
export function chipStanding(
  evidence: PassportEvidence,
  options: PassportOptions,
): SignedParameters | { doubt: string } {
  const { outcomes, signed } = runChecks(evidence, options);
  const open =
    MUST_PASS.find((id) => outcomes[id]?.status !== 'passed') ??
    MUST_NOT_FAIL.find((id) => outcomes[id]?.status === 'failed');
  if (open !== undefined) {
    return { doubt: `the check ${open} did not pass` };
  }
  return isUnavailable(signed.dg14) ? { doubt: 'DG14 did not pass passive authentication' } : signed;
}
