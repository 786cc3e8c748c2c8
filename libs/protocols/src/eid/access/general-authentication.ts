// The General Authentication Procedure, BSI TR-03110-2 §2.3.4 and §2.3.5.
import { type DomainParameters, type Terminal, encodeChat } from '#pki';
import { attempt } from '../../attempt.js';
import { type TerminalOutcome, authenticateTerminal } from '../../eac/index.js';
import { ephemeralKey, groupOf } from '../../emrtd/access/group.js';
import type { ChipProof } from '../../emrtd/evidence.js';
import { type CardSecurity, decodeCardSecurity } from '../../emrtd/lds/sod.js';
import { CARD_SECURITY } from '../../emrtd/reading/files.js';
import { domainParametersName } from '../../emrtd/security-infos/describe.js';
import type { SecurityInfos } from '../../emrtd/security-infos/index.js';
import { Status } from '../../iso7816/apdu.js';
import type { Card } from '../../iso7816/card.js';
import { type CardFile, FileReader } from '../../iso7816/file-reader.js';
import { Aborted } from '../../result/index.js';
import { step } from '../../result/steps.js';
import { flush, readFile } from '../exchange.js';
import type { EidChipDetails, EidOptions } from '../types.js';
import { type PassiveAuthentication, authenticatePassively } from '../verify/passive-authentication.js';
import { type Authorization, chooseTerminal } from './authorization.js';
import { type SignedVariant, authenticateChip, chipVariants, signedVariant } from './chip-authentication.js';
import type { Offer } from './offer.js';
import type { Unlocked, Unlocker } from './unlock.js';

const CHIP_SECURITY: CardFile = { name: 'EF.ChipSecurity', fid: 0x011b };

export interface Session {
  readonly card: Card;
  readonly offer: Offer;
  readonly unlocker: Unlocker;
  readonly options: EidOptions;
}

export interface Purpose {
  readonly authorization: Authorization;
  readonly privileged?: boolean;
  /** The whole data object 67. */
  readonly auxiliaryData?: Buffer;
}

export interface Authenticated {
  readonly terminal: Terminal;
  /** The reference of the trust point under which the card accepted the terminal. */
  readonly cvca: string;
  readonly files: FileReader;
  readonly passive: PassiveAuthentication;
  /** Absent if passive authentication forbade going on, or the signed data has no key that can be used. */
  readonly variant?: SignedVariant;
  /** Secure messaging is the chip's own only if this is `proved`. */
  readonly proof?: ChipProof;
  readonly details: EidChipDetails;
}

interface SecurityFile extends CardSecurity {
  readonly name: EidChipDetails['securityFile'];
}

function unlock(unlocker: Unlocker, { password, chat }: Authorization): Promise<Unlocked> {
  const objects = [encodeChat(chat)];
  return password === 'pin'
    ? unlocker.withPin(objects)
    : password === 'can'
      ? unlocker.withCan(objects)
      : unlocker.withMrz(objects);
}

function domainOf(infos: SecurityInfos, privileged: boolean): DomainParameters {
  const [variant] = chipVariants(infos, privileged);
  if (variant === undefined) {
    throw new Aborted(
      'unsupported-protocol',
      'the card offers no chip authentication of version 2 on known domain parameters',
    );
  }
  return variant.domain;
}

function fileReader({ card, offer }: Session): FileReader {
  const files = new FileReader(card);
  if (offer.capabilities.maxResponse !== undefined && card.channel.extendedLength) {
    files.size.allowExtended(offer.capabilities.maxResponse);
  }
  return files;
}

/** EF.ChipSecurity is optional (A.1.2.3), so a privileged terminal may have to make do with EF.CardSecurity. */
async function readSecurityFile(session: Session, files: FileReader, privileged: boolean): Promise<SecurityFile> {
  const { card } = session;
  if (privileged) {
    // Its first block comes along, so that making do costs no round trip.
    files.want([CARD_SECURITY]);
    files.queueRound();
  }
  const own = privileged ? await readFile(card, fileReader(session), CHIP_SECURITY) : undefined;
  const name = own?.state === 'read' ? 'EF.ChipSecurity' : 'EF.CardSecurity';
  const outcome = own?.state === 'read' ? own : await readFile(card, files, CARD_SECURITY);
  if (outcome.state !== 'read') {
    throw 'error' in outcome ? outcome.error : new Aborted('chip-error', `${name} is ${outcome.state}`);
  }
  const { value, error } = attempt(() => decodeCardSecurity(outcome.bytes));
  if (error) {
    throw new Aborted('chip-error', `${name}: ${error.message}`);
  }
  return { ...value, name };
}

/** A key on a token can be out of reach. Whoever holds the key logs why. */
function abortingWithoutKey(terminal: Terminal): Pick<Terminal, 'certificate' | 'sign'> {
  const { certificate } = terminal;
  const abort = (cause: unknown): never => {
    throw new Aborted('terminal-key-unavailable', certificate.holderReference, { cause });
  };
  return { certificate, sign: (data) => terminal.sign(data).catch(abort) };
}

function expectAuthenticated(result: TerminalOutcome): void {
  if (result.outcome === 'interrupted') {
    throw new Aborted('chip-error', result.detail);
  }
  if (result.outcome === 'refused') {
    const isUnknown = result.stage === 'trust-point' && result.status === Status.ReferenceNotFound;
    throw new Aborted(isUnknown ? 'unknown-cvca' : 'terminal-refused', result.detail);
  }
}

/** Throws `Aborted`. A chip that fails passive or chip authentication is a finding, and is returned. */
export async function performGeneralAuthentication(session: Session, purpose: Purpose): Promise<Authenticated> {
  const { card, offer, unlocker, options } = session;
  const { authorization, auxiliaryData, privileged = false } = purpose;
  const files = fileReader(session);
  const readSecurity = (own: boolean): Promise<SecurityFile> =>
    step(options, 'read-card-security', () => readSecurityFile(session, files, own));
  // A.1.2.1: a card that gives EF.CardSecurity after PACE alone need not name its keys in EF.CardAccess.
  const announced = offer.infos.chipAuthentication.length > 0 ? domainOf(offer.infos, privileged) : undefined;

  const { chipId, trustPoints, option } = await unlock(unlocker, authorization);
  const { terminal, chain } = chooseTerminal(authorization, trustPoints, options);
  const domain = announced ?? domainOf((await readSecurity(false)).securityInfos, privileged);
  const group = groupOf(domain);
  const ephemeral = ephemeralKey(group, group.generator, options.random);
  await step(options, 'terminal-authentication', async () => {
    const run = {
      terminal: abortingWithoutKey(terminal),
      chain,
      chipId,
      ephemeralKey: group.compress(ephemeral.publicKey),
      auxiliaryData,
    };
    await authenticateTerminal(card, { version: 2, ...run }, expectAuthenticated);
    if (announced === undefined) {
      await flush(card);
    }
  });

  const file = await readSecurity(privileged);
  const passive = await step(options, 'verify-eid', () => authenticatePassively(file, offer.infos, options));
  const variant = passive.signed && signedVariant(passive.signed, domain, privileged);
  const proof =
    variant && (await step(options, 'chip-authentication', () => authenticateChip(card, variant, ephemeral)));
  const details: EidChipDetails = {
    password: authorization.password,
    pace: `${option.protocol.name} on ${domainParametersName(option.domain)}`,
    terminal: terminal.certificate.holderReference,
    rights: authorization.chat.rights,
    securityFile: file.name,
    signerCountry: passive.issuer.anchor?.certificate.subject.country,
  };
  return {
    terminal,
    cvca: (chain[0] ?? terminal.certificate).authorityReference,
    files,
    passive,
    variant,
    proof,
    details,
  };
}
