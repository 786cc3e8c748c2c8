// What each attempt to prove the chip is worth, given what the issuer signed.
import { describeKey, isWeakKey, keyFingerprint, outlineKey } from '#pki';
import type { ChipProof } from '../evidence.js';
import { attempt } from '../../attempt.js';
import type { SecurityInfos } from '../security-infos/index.js';
import { type DeclaredFaults, declaration } from './declared-faults.js';
import { type Outcome, type PassportWarning, failed, passed, undecided, warning } from './outcome.js';
import { type SignedGroup, type SignedParameters, cardSecurityInfos, isUnavailable } from './signed-parameters.js';

type Worth = Outcome<'device-authentication'>;

export const PROTOCOL_NAMES = {
  AA: 'active authentication',
  CA: 'chip authentication',
  'PACE-CAM': 'PACE with chip authentication mapping',
} as const;

/** One key has several encodings: with a named, a standardized or an explicit curve. */
export function isAmong(key: Buffer | undefined, keys: readonly Buffer[]): boolean {
  return key !== undefined && keys.some((other) => other.equals(key) || keyFingerprint(other) === keyFingerprint(key));
}

export function chipKeysOf(infos: SecurityInfos | undefined): Buffer[] {
  return infos?.chipAuthenticationKeys.map(({ publicKey }) => publicKey) ?? [];
}

function doubtKeyOfGroup(
  proof: ChipProof,
  name: string,
  group: SignedGroup<unknown>,
  keys: Buffer[],
): Worth | undefined {
  if (isUnavailable(group)) {
    return undecided('key-not-verified', `${name}, which has the chip's key, did not pass passive authentication`);
  }
  return isAmong(proof.publicKey, keys)
    ? undefined
    : failed('key-not-signed', `The key of ${PROTOCOL_NAMES[proof.protocol]} is not one that the issuer signed`);
}

/**
 * Nothing ties EF.CardSecurity to EF.SOD, so a copy could carry another chip's. Its key therefore stands in for the
 * keys that EF.SOD vouches for only by being one of them.
 */
function doubtMappingKey(proof: ChipProof, signed: SignedParameters): Worth | undefined {
  const { cardSecurity, dg14, dg15 } = signed;
  if (cardSecurity?.status === 'indeterminate') {
    return undecided('key-not-verified', cardSecurity.message);
  }
  if (cardSecurity?.status === 'failed') {
    return failed('key-not-signed', cardSecurity.message);
  }
  if (!isAmong(proof.publicKey, chipKeysOf(cardSecurityInfos(signed)))) {
    return failed('key-not-signed', `The key of ${PROTOCOL_NAMES[proof.protocol]} is not in EF.CardSecurity`);
  }
  if (isUnavailable(dg14)) {
    return undecided('key-not-verified', 'DG14, which may name the key to prove, did not pass passive authentication');
  }
  const boundKeys = chipKeysOf(dg14.content);
  return isAmong(proof.publicKey, boundKeys) || (boundKeys.length === 0 && !dg15.listed)
    ? undefined
    : {
        status: 'skipped',
        message: "The key in EF.CardSecurity is not one of those that this document's EF.SOD covers",
      };
}

function doubtKey(proof: ChipProof, signed: SignedParameters): Worth | undefined {
  const { dg14, dg15 } = signed;
  switch (proof.protocol) {
    case 'AA':
      return doubtKeyOfGroup(proof, 'DG15', dg15, dg15.content ? [dg15.content] : []);
    case 'CA':
      return doubtKeyOfGroup(proof, 'DG14', dg14, chipKeysOf(dg14.content));
    case 'PACE-CAM':
      return doubtMappingKey(proof, signed);
  }
}

function doubtSecrecy(
  { protocol }: ChipProof,
  { cardSecurity }: SignedParameters,
  faults: DeclaredFaults,
): Worth | undefined {
  const kind = protocol === 'AA' ? 'active-authentication-key-compromised' : 'chip-authentication-key-compromised';
  const ofCardSecurity = protocol === 'PACE-CAM' && cardSecurity?.status === 'passed' ? cardSecurity.faults : undefined;
  const fault = faults.find(kind) ?? ofCardSecurity?.find(kind);
  const message = `The key of ${PROTOCOL_NAMES[protocol]} may be known outside the chip`;
  return fault && undecided('key-compromised', `${message}. ${declaration(fault)}`);
}

/** Russian chips have had keys on a 192-bit curve, and many sign with RSA-1024. */
export function warnOfWeakKey({ protocol, publicKey }: ChipProof): PassportWarning[] {
  const key = publicKey && attempt(() => outlineKey(publicKey)).value;
  return key && isWeakKey(key)
    ? [warning('weak-algorithm', `The key of ${PROTOCOL_NAMES[protocol]} is weak: ${describeKey(key)}`)]
    : [];
}

/** `passed` if the proof counts; `skipped` if it is sound, but shows nothing about this document. */
export function weighProof(proof: ChipProof, signed: SignedParameters, faults: DeclaredFaults): Worth {
  const name = `${PROTOCOL_NAMES[proof.protocol]} (${proof.detail})`;
  switch (proof.outcome) {
    case 'disproved':
      return failed('proof-wrong', `The chip does not hold the document's private key: it failed ${name}`);
    case 'refused':
      return failed('proof-refused', `The chip refused ${name}`);
    case 'unsupported':
      return undecided('proof-unsupported', `The chip's form of ${name} is not supported`);
    case 'proved':
      return (
        doubtKey(proof, signed) ?? doubtSecrecy(proof, signed, faults) ?? passed(`The chip proved its key by ${name}`)
      );
  }
}
