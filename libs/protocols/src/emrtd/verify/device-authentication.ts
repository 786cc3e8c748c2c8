// Whether the chip is the one that the issuer made, and not a copy of its data (ICAO 9303-11 §6).
import type { ChipEvidence, ChipProof } from '../evidence.js';
import type { DeclaredFaults } from './declared-faults.js';
import { type Outcome, failed, groupNames, skipped, undecided, warning, withWarnings } from './outcome.js';
import { PROTOCOL_NAMES, chipKeysOf, warnOfWeakKey, weighProof } from './proofs.js';
import { type SignedParameters, cardSecurityInfos, isUnavailable } from './signed-parameters.js';

type Worth = Outcome<'device-authentication'>;
type Protocol = ChipProof['protocol'];

function offeredProtocols(signed: SignedParameters): Protocol[] {
  const { dg14, dg15 } = signed;
  const pace = [dg14.content, cardSecurityInfos(signed)].flatMap((infos) => infos?.pace ?? []);
  const offers: Record<Protocol, boolean> = {
    AA: dg15.listed,
    CA: chipKeysOf(dg14.content).length > 0,
    'PACE-CAM': pace.some(({ protocol }) => protocol.mapping === 'CAM'),
  };
  return (Object.keys(offers) as Protocol[]).filter((protocol) => offers[protocol]);
}

/** With no proof that counts, the worst that befell a protocol on offer decides. */
function judgeUnproved(weighed: readonly (Worth & { proof: ChipProof })[], signed: SignedParameters): Worth {
  const offered = offeredProtocols(signed);
  const ofOffered = offered.flatMap((protocol): Worth[] => {
    const attempts = weighed.filter(({ proof }) => proof.protocol === protocol);
    // One session has one PACE, and another mapping may be chosen where the chip has a second way to prove itself.
    const isExcused = attempts.length > 0 || (protocol === 'PACE-CAM' && offered.length > 1);
    const message = `The signed data offers ${PROTOCOL_NAMES[protocol]}, but the chip gave no such proof`;
    return isExcused ? attempts : [failed('proof-missing', message)];
  });
  const unknownOffer = isUnavailable(signed.dg14)
    ? undecided('key-not-verified', 'What the chip must prove is not known: DG14 is unverified or unreadable')
    : undefined;
  return (
    ofOffered.find(({ status }) => status === 'failed') ??
    ofOffered.find(({ status }) => status === 'indeterminate') ??
    unknownOffer ??
    skipped('not-offered', 'The document offers no way to tell its chip from a copy')
  );
}

export function checkDeviceAuthentication(
  chip: ChipEvidence | undefined,
  signed: SignedParameters,
  faults: DeclaredFaults,
): Worth {
  if (chip === undefined) {
    return skipped('no-chip', 'Files alone cannot show that the chip is not a copy');
  }
  const weighed = chip.proofs.map((proof) => ({ ...weighProof(proof, signed, faults), proof }));
  const wrong = weighed.find(({ reason }) => reason === 'proof-wrong');
  if (wrong) {
    return wrong;
  }
  const withheld = [...(signed.dg14.absent ? [14] : []), ...(signed.dg15.absent ? [15] : [])];
  if (withheld.length > 0) {
    return failed('key-withheld', `The chip hides ${groupNames(withheld)}, where the issuer put the means to test it`);
  }
  const counted = weighed.find(({ status }) => status === 'passed');
  if (counted === undefined) {
    return judgeUnproved(weighed, signed);
  }
  const others = weighed.filter(({ status }) => status === 'failed' || status === 'indeterminate');
  return withWarnings(counted, [
    ...warnOfWeakKey(counted.proof),
    ...others.map(({ message }) => warning('proof-not-counted', message)),
  ]);
}
