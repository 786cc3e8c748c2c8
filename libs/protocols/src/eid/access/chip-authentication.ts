// Chip Authentication version 2: BSI TR-03110-3 A.4 and B.2.
import { type DomainParameters, encodeTlv, fromBigInt, oidContent, parseDomainParameters, secretsEqual } from '#pki';
import { attempt } from '../../attempt.js';
import { type KeyPair, groupOf } from '../../emrtd/access/group.js';
import { knownDomain } from '../../emrtd/access/pace-options.js';
import { authenticationToken } from '../../emrtd/access/token.js';
import { type StaticKey, staticKeys } from '../../emrtd/authentication/chip.js';
import type { ChipProof } from '../../emrtd/evidence.js';
import { domainParametersName } from '../../emrtd/security-infos/describe.js';
import type { ChipAuthenticationInfo, SecurityInfos } from '../../emrtd/security-infos/index.js';
import { type Card, successData } from '../../iso7816/card.js';
import { CIPHER_SUITES } from '../../iso7816/cipher-suites.js';
import {
  MseTemplate,
  findAuthenticationData,
  generalAuthenticate,
  manageSecurityEnvironment,
} from '../../iso7816/commands.js';
import { SecureMessaging, deriveSessionKeys } from '../../iso7816/secure-messaging.js';
import { answeredWith, flush, queueOperation } from '../exchange.js';

const Do = { EphemeralKey: 0x80, Nonce: 0x81, Token: 0x82 } as const;
const NONCE_BYTES = 8;

export interface ChipVariant {
  readonly info: ChipAuthenticationInfo;
  readonly domain: DomainParameters;
  readonly isPrivileged: boolean;
}

export interface SignedVariant extends ChipVariant {
  readonly key: StaticKey;
}

/** A card with one key need not number it everywhere. */
const isSameKey = (a: bigint | undefined, b: bigint | undefined): boolean =>
  a === undefined || b === undefined || a === b;

export function isSameVariant(a: ChipVariant, b: ChipVariant): boolean {
  return a.info.oid === b.info.oid && isSameKey(a.info.keyId, b.info.keyId) && isSameDomain(a.domain, b.domain);
}

function isSameDomain(a: DomainParameters, b: DomainParameters | undefined): boolean {
  const [first, second] = [knownDomain(a), b && knownDomain(b)];
  return first !== undefined && second !== undefined && domainParametersName(first) === domainParametersName(second);
}

/** In the file's order: on the oldest cards the first key is the one for everybody, and nothing else says so. */
function variantsIn(infos: SecurityInfos, isPrivileged: boolean): ChipVariant[] {
  return infos.chipAuthentication.flatMap((info) => {
    const named = infos.chipAuthenticationDomains.find(
      ({ oid, keyId }) => info.oid.startsWith(`${oid}.`) && isSameKey(keyId, info.keyId),
    );
    // A.2.1.3: the ephemeral key is made before anything vouches for these parameters.
    const domain = named && attempt(() => knownDomain(parseDomainParameters(named.parameters))).value;
    const fits = domain !== undefined && (info.protocol.agreement === 'ECDH') === (domain.type === 'ec');
    return info.version === 2 && fits ? [{ info, domain, isPrivileged }] : [];
  });
}

/** The variants of version 2 that a terminal may use, best first. */
export function chipVariants(infos: SecurityInfos, privileged = false): ChipVariant[] {
  const own = privileged ? infos.privileged.flatMap((entry) => variantsIn(entry.infos, true)) : [];
  return [...own, ...variantsIn(infos, false)];
}

/** The first signed variant that has a key on the domain parameters to which terminal authentication has bound us. */
export function signedVariant(
  signed: SecurityInfos,
  domain: DomainParameters,
  privileged: boolean,
): SignedVariant | undefined {
  const isWanted = (other: DomainParameters): boolean => isSameDomain(domain, other);
  const ordinary = staticKeys(signed, isWanted);
  const own = privileged ? signed.privileged.flatMap(({ infos }) => staticKeys(infos, isWanted)) : [];
  return chipVariants(signed, privileged).flatMap((variant) => {
    const key = (variant.isPrivileged ? own : ordinary).find((each) => isSameKey(each.info.keyId, variant.info.keyId));
    return key && isSameDomain(domain, variant.domain) ? [{ ...variant, key }] : [];
  })[0];
}

/** Has the chip prove its key, and restarts secure messaging under keys that only its holder can have. */
export async function authenticateChip(
  card: Card,
  { info, domain, key }: SignedVariant,
  ephemeral: KeyPair,
): Promise<ChipProof> {
  const { protocol, keyId } = info;
  const proof = (outcome: ChipProof['outcome'], detail: string): ChipProof => ({
    protocol: 'CA',
    outcome,
    publicKey: key.info.publicKey,
    detail,
  });
  const reply = queueOperation(
    card,
    manageSecurityEnvironment(MseTemplate.InternalAuthentication, [
      encodeTlv(0x80, oidContent(protocol.oid)),
      ...(keyId === undefined ? [] : [encodeTlv(0x84, fromBigInt(keyId))]),
    ]),
    generalAuthenticate([encodeTlv(Do.EphemeralKey, ephemeral.publicKey)], 'last'),
  );
  await flush(card);
  const answer = successData(reply());
  if (answer === undefined) {
    return proof('refused', answeredWith('it', reply()));
  }
  const [nonce, token] = [Do.Nonce, Do.Token].map((tag) => attempt(() => findAuthenticationData(answer, tag)).value);
  if (nonce?.length !== NONCE_BYTES || token === undefined) {
    return proof('disproved', 'its answer lacks the nonce or the token');
  }

  const group = groupOf(domain);
  const secret = group.secret(group.power(key.element, ephemeral.privateKey));
  // A.2.3: the keys are H(K || r || c).
  const keys = deriveSessionKeys(CIPHER_SUITES[protocol.cipher], Buffer.concat([secret, nonce]));
  if (!secretsEqual(token, authenticationToken(protocol.oid, group, keys, ephemeral.publicKey))) {
    return proof('disproved', 'its token is wrong');
  }
  card.useSecureMessaging(new SecureMessaging(keys));
  return proof('proved', `${protocol.name} on ${domainParametersName(domain)}`);
}
