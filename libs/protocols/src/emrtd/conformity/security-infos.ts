// DG14, DG15 and EF.CardSecurity: ICAO 9303-11 §9.2.
import { outlineKey, signatureAlgorithmFromOid, toHex } from '#pki';
import { attempt } from '../../attempt.js';
import type { PassportEvidence } from '../evidence.js';
import { decodeDg15 } from '../lds/data-groups.js';
import { type SecurityInfos, parseSecurityInfos } from '../security-infos/index.js';
import {
  CHIP_AUTHENTICATION_PROTOCOLS,
  ID_ACTIVE_AUTHENTICATION,
  ID_PK,
  PACE_PROTOCOLS,
} from '../security-infos/protocols.js';
import type { SignedParameters } from '../verify/signed-parameters.js';
import { type Departure, type Rule, departuresFrom } from './departure.js';

const KNOWN_PROTOCOLS = new Set([
  ...[...CHIP_AUTHENTICATION_PROTOCOLS, ...PACE_PROTOCOLS].map(({ oid }) => oid),
  ID_ACTIVE_AUTHENTICATION,
]);
const KEY_KINDS = [`${ID_PK}.1`, `${ID_PK}.2`];

function dg14Rules(dg14: SecurityInfos, activeKey: Buffer | undefined, usedMapping: boolean): Rule[] {
  const keys = dg14.chipAuthenticationKeys;
  const hasKey = (id: bigint | undefined): boolean =>
    id === undefined || keys.some(({ keyId }) => (keyId ?? id) === id);
  // The keys of an eID's later versions are in EF.CardSecurity.
  const ofVersion1 = dg14.chipAuthentication.filter(({ version }) => version === 1);
  const isEcdsa = (oid: string): boolean => signatureAlgorithmFromOid(oid)?.scheme === 'ecdsa';
  const needsEcdsa = activeKey && attempt(() => outlineKey(activeKey)).value?.type === 'ec';
  return [
    [!dg14.others.some(({ oid }) => KNOWN_PROTOCOLS.has(oid)), 'has a malformed entry of a known protocol'],
    [keys.every(({ oid }) => KEY_KINDS.includes(oid)), 'has a key that is for neither DH nor ECDH'],
    [ofVersion1.every(({ keyId }) => hasKey(keyId)), 'offers chip authentication with a key that it does not have'],
    [
      !needsEcdsa || dg14.activeAuthentication.every(({ signatureAlgorithm }) => isEcdsa(signatureAlgorithm)),
      "names an algorithm for active authentication that does not go with DG15's key",
    ],
    [!usedMapping || dg14.pace.length > 0, 'does not repeat the PACE protocols of EF.CardAccess'],
  ];
}

/** Protocols by value, since the two files need not agree in encoding. */
const paceEntries = ({ pace, paceDomains }: SecurityInfos): string[] => [
  ...pace.map(({ oid, version, parameterId }) => [oid, version, parameterId].join()),
  ...paceDomains.map(({ raw }) => toHex(raw)),
];

function cardSecurityDepartures({ cardSecurity }: SignedParameters, cardAccess: Buffer | undefined): Departure[] {
  if (cardSecurity?.status === 'failed') {
    return [{ reason: 'card-security-wrong', message: cardSecurity.message }];
  }
  const offered = cardAccess && attempt(() => parseSecurityInfos(cardAccess)).value;
  if (cardSecurity?.status !== 'passed' || offered === undefined) {
    return [];
  }
  const signed = new Set(paceEntries(cardSecurity.infos));
  return departuresFrom('card-security-wrong', 'EF.CardSecurity', () => [
    [paceEntries(offered).every((entry) => signed.has(entry)), 'does not repeat what EF.CardAccess says of PACE'],
  ]);
}

export function securityInfoDepartures(
  { files, chip }: PassportEvidence,
  signed: SignedParameters,
  dg15: Buffer | undefined,
): Departure[] {
  const dg14 = signed.dg14.content;
  const usedMapping = chip?.proofs.some(({ protocol }) => protocol === 'PACE-CAM') ?? false;
  return [
    ...(dg14
      ? departuresFrom('group-malformed', 'DG14', () => dg14Rules(dg14, signed.dg15.content, usedMapping), 14)
      : []),
    ...(dg15 ? departuresFrom('group-malformed', 'DG15', () => [[decodeDg15(dg15).length > 0, 'has no key']], 15) : []),
    ...cardSecurityDepartures(signed, files.cardAccess),
  ];
}
