// What the general authentication procedure shows, whatever is done with the card afterwards.
import type { TrustStore } from '#pki';
import { declaration } from '../../emrtd/verify/declared-faults.js';
import { failed, passed, undecided } from '../../emrtd/verify/outcome.js';
import type { Authenticated } from '../access/general-authentication.js';
import type { Outcome, Outcomes } from './codes.js';
import { findKeyLeak } from './defects.js';

function checkDeviceAuthentication(
  { passive, proof }: Authenticated,
  trust: TrustStore,
): Outcome<'device-authentication'> {
  if (passive.signed === undefined) {
    return undecided('key-not-verified', "The chip was not tested: its key's file did not pass passive authentication");
  }
  if (proof === undefined) {
    return undecided('proof-unsupported', 'The signed data has no key of chip authentication that can be used');
  }
  if (proof.outcome === 'refused') {
    return failed('proof-refused', `The chip refused chip authentication: ${proof.detail}`);
  }
  if (proof.outcome !== 'proved') {
    return failed('proof-wrong', `The chip does not hold the card's private key: ${proof.detail}`);
  }
  const leak = findKeyLeak(passive.issuer, trust);
  return leak
    ? undecided('key-compromised', `The key of chip authentication may be known outside the chip. ${declaration(leak)}`)
    : passed(`The chip proved its key by chip authentication version 2 (${proof.detail})`);
}

export function authenticationOutcomes(authenticated: Authenticated, trust: TrustStore): Outcomes {
  const { issuer, downgrade } = authenticated.passive;
  return {
    'issuer-signature': issuer.signature,
    'issuer-chain': issuer.chain,
    'device-authentication': checkDeviceAuthentication(authenticated, trust),
    downgrade,
  };
}
