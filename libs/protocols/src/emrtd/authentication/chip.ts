// Chip Authentication version 1, ICAO 9303-11 §6.2.
import {
  type DomainParameters,
  type RandomBytes,
  encodePoint,
  encodeTlv,
  fromBigInt,
  oidContent,
  outlineKey,
  parsePublicKey,
} from '#pki';
import { type Command, MAX_SHORT_LE, chainCommand, statusText } from '../../iso7816/apdu.js';
import type { Capabilities } from '../../iso7816/capabilities.js';
import { type Card, type Reply, successData } from '../../iso7816/card.js';
import { CIPHER_SUITES } from '../../iso7816/cipher-suites.js';
import { MseTemplate, generalAuthenticate, manageSecurityEnvironment, selectFile } from '../../iso7816/commands.js';
import { SecureMessaging, deriveSessionKeys } from '../../iso7816/secure-messaging.js';
import { ephemeralKey, groupOf } from '../access/group.js';
import type { ChipProof } from '../evidence.js';
import { attempt } from '../../attempt.js';
import { dataGroupFile } from '../reading/files.js';
import { domainParametersName } from '../security-infos/describe.js';
import type { ChipAuthenticationKeyInfo, SecurityInfos } from '../security-infos/parse.js';
import { CHIP_AUTHENTICATION_PROTOCOLS, type ChipAuthenticationProtocol } from '../security-infos/protocols.js';
import type { ProofAttempt } from './attempts.js';

/** Chips have one or two keys, and each try that fails costs a new run of PACE or BAC. */
const MAX_ATTEMPTS = 4;

export interface StaticKey {
  readonly info: ChipAuthenticationKeyInfo;
  readonly domain: DomainParameters;
  /** The public value in its wire form. */
  readonly element: Buffer;
}

interface Variant {
  readonly key: StaticKey;
  readonly protocol: ChipAuthenticationProtocol;
  /** §6.2.4.1, or §6.2.4.2 with the key in one command or in a chain. */
  readonly form: 'set-kat' | 'general-authenticate' | 'chained';
}

function domainOf({ publicKey }: ChipAuthenticationKeyInfo): DomainParameters | undefined {
  const key = attempt(() => outlineKey(publicKey)).value;
  return key?.type === 'ec' || key?.type === 'dh' ? key : undefined;
}

function staticKey(info: ChipAuthenticationKeyInfo): StaticKey[] {
  const key = attempt(() => parsePublicKey(info.publicKey)).value;
  if (key?.type === 'ec') {
    return [{ info, domain: key, element: encodePoint(key.curve, key.point) }];
  }
  return key?.type === 'dh' ? [{ info, domain: key, element: fromBigInt(key.y) }] : [];
}

/** The keys of the SecurityInfos that are valid members of a wanted group. The others are not worth validating. */
export function staticKeys(
  { chipAuthenticationKeys }: SecurityInfos,
  isWanted: (domain: DomainParameters) => boolean,
): StaticKey[] {
  return chipAuthenticationKeys.flatMap((info) => {
    const domain = domainOf(info);
    return domain && isWanted(domain) ? staticKey(info) : [];
  });
}

/** Those of any group. A DH key of the chip's own making can take 20 ms, so other readers get a turn after each. */
async function allStaticKeys({ chipAuthenticationKeys }: SecurityInfos): Promise<StaticKey[]> {
  const keys: StaticKey[] = [];
  for (const info of chipAuthenticationKeys) {
    const valid = staticKey(info);
    keys.push(...valid);
    if (valid[0]?.domain.type !== 'ec') {
      await new Promise((resolve) => setImmediate(resolve));
    }
  }
  return keys;
}

/** The protocols that DG14 names for the key, strongest first. Where it names none, chips have 3DES. */
function protocolsFor({ info, domain }: StaticKey, dg14: SecurityInfos): ChipAuthenticationProtocol[] {
  const agreement = domain.type === 'ec' ? 'ECDH' : 'DH';
  const named = dg14.chipAuthentication.filter(
    ({ protocol, keyId }) =>
      protocol.agreement === agreement && (keyId === undefined || info.keyId === undefined || keyId === info.keyId),
  );
  if (named.length === 0) {
    return CHIP_AUTHENTICATION_PROTOCOLS.filter(
      (protocol) => protocol.agreement === agreement && protocol.cipher !== 'AES-192',
    );
  }
  return named
    .filter(({ version }) => version === 1)
    .map(({ protocol }) => protocol)
    .sort((a, b) => b.oid.localeCompare(a.oid));
}

function formsFor(
  key: StaticKey,
  protocol: ChipAuthenticationProtocol,
  card: Card,
  chip: Capabilities,
): Variant['form'][] {
  const whole: Variant['form'][] =
    protocol.cipher === '3DES' ? ['set-kat', 'general-authenticate'] : ['general-authenticate'];
  // The key goes inside two data objects, each with a header of up to three bytes.
  if (key.element.length + 6 <= card.commandCapacity()) {
    return whole;
  }
  if (!card.channel.extendedLength) {
    return ['chained'];
  }
  return chip.chaining && !chip.extendedLength ? ['chained', ...whole] : [...whole, 'chained'];
}

function commandsFor({ key, protocol, form }: Variant, publicIfd: Buffer, card: Card): Command[] {
  const { keyId } = key.info;
  const keyReference = keyId === undefined ? [] : [encodeTlv(0x84, fromBigInt(keyId))];
  if (form === 'set-kat') {
    return [manageSecurityEnvironment(MseTemplate.KeyAgreement, [encodeTlv(0x91, publicIfd), ...keyReference])];
  }
  const mechanism = encodeTlv(0x80, oidContent(protocol.oid));
  const agree = { ...generalAuthenticate([encodeTlv(0x80, publicIfd)], 'last'), le: MAX_SHORT_LE };
  return [
    manageSecurityEnvironment(MseTemplate.InternalAuthentication, [mechanism, ...keyReference]),
    ...(form === 'chained' ? chainCommand(agree, card.commandCapacity()) : [agree]),
  ];
}

/**
 * The new keys come from the chip's static key and our ephemeral one, so they are known before the chip answers, and
 * the commands that follow share the batch. The chip has shown its key only when it answers under them.
 */
function attemptWith(variant: Variant, card: Card, random: RandomBytes, knownFile: number): ProofAttempt {
  const { key, protocol } = variant;
  return (report, onEphemeralKey) => {
    const group = groupOf(key.domain);
    const { publicKey, shared } = ephemeralKey(group, group.generator, random, key.element);
    onEphemeralKey?.(group.compress(publicKey));
    const conclude = (outcome: ChipProof['outcome'], detail: string): void => {
      report({ protocol: 'CA', outcome, publicKey: key.info.publicKey, detail });
    };

    let refusal: Reply | undefined;
    for (const command of commandsFor(variant, publicKey, card)) {
      card.queue(command, (reply) => {
        if (refusal === undefined && successData(reply) === undefined) {
          refusal = reply;
          conclude('refused', `chip authentication was answered with ${statusText(reply.status)}`);
        }
      });
    }

    const secret = group.secret(shared);
    card.useSecureMessaging(new SecureMessaging(deriveSessionKeys(CIPHER_SUITES[protocol.cipher], secret)));
    // Selecting a file that is known to be there gives the chip no other cause to break off.
    card.queue(selectFile(knownFile), ({ kind }) => {
      if (kind === 'answer') {
        conclude('proved', `${protocol.name} on ${domainParametersName(key.domain)}`);
      } else if (refusal === undefined) {
        conclude('disproved', 'the chip cannot use the session keys that its public key gives');
      }
    });
  };
}

/**
 * The ways to run the protocol with DG14's keys, best first; or the outcome, if there is none.
 * @param knownFile The identifier of a file in the current directory: EF.CardSecurity's, in the master file.
 */
export async function chipAuthentication(
  dg14: SecurityInfos,
  card: Card,
  chip: Capabilities,
  random: RandomBytes,
  knownFile: number = dataGroupFile(14).fid,
): Promise<ProofAttempt[] | ChipProof> {
  const isNamed = ({ info }: StaticKey): number =>
    Number(dg14.chipAuthentication.some(({ keyId }) => keyId === info.keyId));
  const perKey = (await allStaticKeys(dg14))
    .sort((a, b) => isNamed(b) - isNamed(a))
    .map((key) =>
      protocolsFor(key, dg14).flatMap((protocol) =>
        formsFor(key, protocol, card, chip).map((form): Variant => ({ key, protocol, form })),
      ),
    );
  // Every key's best variant comes before any key's second best.
  const variants = [...perKey.flatMap((ofKey) => ofKey.slice(0, 1)), ...perKey.flatMap((ofKey) => ofKey.slice(1))];
  return variants.length === 0
    ? { protocol: 'CA', outcome: 'unsupported', detail: 'DG14 has no key and protocol of version 1 that can be used' }
    : variants.slice(0, MAX_ATTEMPTS).map((variant) => attemptWith(variant, card, random, knownFile));
}
