// The terminal's check in PACE's chip authentication mapping, ICAO 9303-11 §4.4.3.5.2.
import { groupOf } from '../access/group.js';
import type { CamEvidence } from '../access/pace.js';
import type { ChipProof } from '../evidence.js';
import { attempt } from '../../attempt.js';
import { decodeCardSecurity } from '../lds/sod.js';
import { domainParametersName } from '../security-infos/describe.js';
import type { SecurityInfos } from '../security-infos/parse.js';
import { type StaticKey, staticKeys } from './chip.js';

function proof(outcome: ChipProof['outcome'], detail: string, publicKey?: Buffer): ChipProof {
  return { protocol: 'PACE-CAM', outcome, publicKey, detail };
}

/** Checks that PK_Map,IC = KA(CA_IC, PK_IC) for one of the chip's static keys. */
function checkRun(
  all: readonly StaticKey[],
  { option, mappingPublicIc, chipAuthenticationData }: CamEvidence,
): ChipProof {
  const parameters = domainParametersName(option.domain);
  const onCurve = all.filter(({ domain }) => domainParametersName(domain) === parameters);
  // §9.2.1: the key's id is the parameter id. A document that numbers its keys otherwise still signed them.
  const named = onCurve.filter(({ info }) => info.keyId !== undefined && Number(info.keyId) === option.parameterId);
  const keys = named.length > 0 ? named : onCurve;
  if (keys.length === 0) {
    return proof('refused', 'EF.CardSecurity has no key for the chip authentication mapping');
  }
  if (chipAuthenticationData === undefined) {
    return proof('refused', 'the chip sent no chip authentication data that decrypts');
  }

  const group = groupOf(option.domain);
  const scalar = chipAuthenticationData % group.scalarBound;
  const key =
    scalar === 0n ? undefined : keys.find(({ element }) => group.power(element, scalar).equals(mappingPublicIc));
  return key === undefined
    ? proof('disproved', 'the chip authentication data does not fit the public key', keys[0]?.info.publicKey)
    : proof('proved', `${option.protocol.name} on ${parameters}`, key.info.publicKey);
}

/**
 * A run vouches only for its own session, and nothing ties EF.CardSecurity to the other files. So every run must hold:
 * a copy could else let any genuine chip answer the first, break the session, and give its own files in the next.
 */
export function checkCamAgainst(infos: SecurityInfos, ...runs: readonly CamEvidence[]): ChipProof | undefined {
  const keys = staticKeys(infos, ({ type }) => type === 'ec');
  const proofs = runs.map((run) => checkRun(keys, run));
  return proofs.find(({ outcome }) => outcome !== 'proved') ?? proofs[0];
}

export function checkCam(cardSecurity: Buffer | undefined, runs: readonly CamEvidence[]): ChipProof | undefined {
  const infos = cardSecurity && attempt(() => decodeCardSecurity(cardSecurity).securityInfos).value;
  return infos === undefined
    ? proof('refused', 'the chip gave no EF.CardSecurity that can be read')
    : checkCamAgainst(infos, ...runs);
}
