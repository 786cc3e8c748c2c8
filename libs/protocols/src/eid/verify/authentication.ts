// What the general authentication procedure shows, whatever is done with the card afterwards.
import type { TrustStore } from '#pki';
import { DeclaredFaults, declaration } from '../../emrtd/verify/declared-faults.js';
import { failed, passed, undecided } from '../../emrtd/verify/outcome.js';
import type { Authenticated } from '../access/general-authentication.js';
import type { Outcome, Outcomes } from './codes.js';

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
  const { signer, signedAt } = passive.issuer;
  const card = { mrz: undefined, dates: signedAt ? [signedAt] : [], lacksDayOfIssue: true };
  const faults = new DeclaredFaults(signer ? trust.declaredFaultsFor(signer) : [], card);
  const leak = faults.find('chip-authentication-key-compromised');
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
