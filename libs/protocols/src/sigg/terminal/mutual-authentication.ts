// A customer terminal and a card prove themselves to each other: §18.2 to §18.7.
import { FormatError, type RandomBytes, attempt, encodeTlv, toBigInt, weakAlgorithmsOfKey } from '#pki';
import { CLA_CHAINED, type Command, MAX_SHORT_LC, MAX_SHORT_LE, Status, chainCommand } from '../../iso7816/apdu.js';
import {
  MseTemplate,
  externalAuthenticate,
  getChallenge,
  internalAuthenticate,
  manageSecurityEnvironment,
} from '../../iso7816/commands.js';
import { Aborted, type LegacyAlgorithm } from '../../result/index.js';
import { Crt, adapt, preparation, pso, restoreEnvironment, selectPublicKey } from '../card/commands.js';
import { OpenEndedFile, contentOf, mappedFid, readObjectFiles } from '../card/files.js';
import type { OpenedCard } from '../card/opening.js';
import { type SignatureCard, expectOk, refusal } from '../card/signature-card.js';
import { failed } from '../codes.js';
import type { Descriptor } from '../files/descriptors.js';
import { Fid } from '../files/identifiers.js';
import { Pso, servicesOf } from '../files/services.js';
import { asciiText } from '../files/text.js';
import { type AlgorithmPolicy, legacyOfHash } from '../verify/policy.js';
import { REFERENCE_BYTES, type SealedCertificate, hashOfAuthority, parseSealedCertificate } from './certificates.js';
import { type AuthenticationChain, type AuthenticationFault, buildChain, unreadable } from './chain.js';
import { canPair, establishKeys } from './key-establishment.js';
import type { SignatureTerminal, TerminalIdentity } from './terminal-file.js';

const CHALLENGE_BYTES = 8;
const DISPLAY_MESSAGE_BYTES = 8;
/** Tab. 53. */
const CARD_KEY_REFERENCE = Buffer.of(0x81);

export interface Authenticated {
  readonly displayMessage: string;
  /** ICCSN.IFD. */
  readonly terminalSerial: Buffer;
}

export interface Parties {
  readonly card: SignatureCard;
  readonly opened: OpenedCard;
  readonly terminal: SignatureTerminal;
  readonly policy: AlgorithmPolicy;
  readonly random: RandomBytes;
}

function serviceOf({ opened }: Parties, service: Descriptor['service']): Descriptor {
  return servicesOf(opened.descriptors, service)[0] ?? { service, commands: [] };
}

/** §18.2. */
async function readCardChain(parties: Parties): Promise<AuthenticationChain | AuthenticationFault> {
  const { card, opened, terminal } = parties;
  const { certificateFile, adjointFiles } = serviceOf(parties, 'internal-authentication');
  const own = certificateFile ?? mappedFid(opened.descriptors, Fid.CardCertificate);
  const above = adjointFiles?.[0] ?? mappedFid(opened.descriptors, Fid.CardAuthority);
  const files = await readObjectFiles(card, [own, above]);
  const [certificate, authority] = [own, above].map((fid) => {
    const bytes = contentOf(files.get(fid));
    return bytes && attempt(() => parseSealedCertificate(bytes));
  });
  if (certificate === undefined) {
    throw new Aborted('card-not-for-customer-terminals', `EF.C.ICC.AUT is ${files.get(own)?.state ?? 'absent'}`);
  }
  if (certificate instanceof FormatError) {
    return unreadable(certificate);
  }
  const offered = authority === undefined || authority instanceof FormatError ? [] : [authority];
  return buildChain(certificate, 'card', [...offered, ...terminal.authorities], terminal.roots);
}

/** Prefers one that the card can verify: under its own authority, or else under its root. */
function chooseIdentity({ identities }: SignatureTerminal, { content, root }: AuthenticationChain): TerminalIdentity {
  const fitting = identities.filter((one) => canPair(content.key, one.content.key));
  const identity =
    fitting.find((one) => one.content.authority.equals(content.authority)) ??
    fitting.find((one) => one.root === root) ??
    fitting[0];
  if (identity === undefined) {
    throw new Aborted(
      'no-customer-terminal',
      `the card's key is ${content.key.type.toUpperCase()}-${content.key.bits}`,
    );
  }
  return identity;
}

function weakAlgorithmsOf({ content, intermediate, root }: AuthenticationChain): LegacyAlgorithm[] {
  const issuers = intermediate ? [intermediate.content, root] : [root];
  return [
    ...[content, ...issuers].flatMap(({ key }) => weakAlgorithmsOfKey(key)),
    ...issuers.map(hashOfAuthority).flatMap(legacyOfHash),
  ];
}

/** Tab. 43 to 51: each object in a command of its own, and one that is too long in several. */
function presentation({ authority, objects }: SealedCertificate, descriptor: Descriptor): Command[] {
  const chain = objects.flatMap((object) => chainCommand(pso(Pso.VerifyCertificate, object), MAX_SHORT_LC));
  const linked = chain.map((command, index) => ({ ...command, cla: index < chain.length - 1 ? CLA_CHAINED : 0x00 }));
  return [selectPublicKey(authority), ...linked].map((command) => adapt(descriptor, command));
}

/** §18.3 to §18.6, up to the card's challenge. Gives its token and that challenge. */
async function challengeCard(parties: Parties, identity: TerminalIdentity, toCard: Buffer): Promise<[Buffer, Buffer]> {
  const internal = serviceOf(parties, 'internal-authentication');
  const external = serviceOf(parties, 'external-authentication');
  const keys = [
    encodeTlv(Crt.PublicKey, identity.content.holder),
    encodeTlv(Crt.PrivateKey, internal.keyReference ?? CARD_KEY_REFERENCE),
  ];
  const setUp = [internal, external].flatMap((one) => [...preparation(one), ...restoreEnvironment(one)]);
  // Tab. 55 has P2 00, and Table G.4 the key's reference there. A card gets what its descriptor has.
  const p2 = internal.commands.find(([, ins]) => ins === 0x88)?.[3] ?? 0x00;
  const proofs = [
    adapt(internal, manageSecurityEnvironment(MseTemplate.MutualAuthentication, keys)),
    adapt(internal, { ...internalAuthenticate(toCard, MAX_SHORT_LE, false), p2 }),
    adapt(external, getChallenge(CHALLENGE_BYTES)),
  ];
  const oneStep = presentation(identity.sealed, external);
  const twoSteps = identity.intermediate ? [[...presentation(identity.intermediate.sealed, external), ...oneStep]] : [];

  let refused = 0;
  // The last way is for a card that has the terminal's key already (§18.3.1).
  for (const certificates of [oneStep, ...twoSteps, []]) {
    const answers = await parties.card.runAll([...setUp, ...certificates, ...proofs]);
    const { status } = answers.at(-1) ?? { status: 0 };
    const [token, challenge] = answers.slice(-2);
    if (status === Status.Ok && token && challenge) {
      return [token.data, challenge.data];
    }
    refused = certificates.length > 0 ? status : refused;
    // Only a key that the card lacks is a cause to try another way.
    if (answers.length > setUp.length + 1) {
      throw refusal("presenting the terminal's certificate and key", status, 'terminal-refused');
    }
  }
  throw refusal("the card knows none of the terminal's authorities", refused, 'terminal-refused');
}

/** The descriptors were read unprotected, and they say where the PIN goes. So they are read again, with the message. */
async function readDisplayMessage({ card, opened }: Parties): Promise<string> {
  const descriptors = new OpenEndedFile(card, Fid.Descriptors);
  const message = new OpenEndedFile(card, mappedFid(opened.descriptors, Fid.DisplayMessage), DISPLAY_MESSAGE_BYTES);
  await card.flush();
  const authentic = await descriptors.whole('EF.SSD');
  if (authentic?.toString('hex') !== opened.descriptorFile?.toString('hex')) {
    throw new Aborted('secure-messaging-broken', 'EF.SSD reads otherwise under secure messaging');
  }
  if (!message.start?.length) {
    throw new Aborted('terminal-refused', 'the card does not give its display message');
  }
  return asciiText(message.start.subarray(0, DISPLAY_MESSAGE_BYTES));
}

/** After this, every command is protected. A fault is the card's: the session must then end (§18.1). */
export async function authenticateMutually(parties: Parties): Promise<Authenticated | AuthenticationFault> {
  const { card, opened, terminal, policy, random } = parties;
  policy.demand(['sha1', '3des']);
  const chain = await readCardChain(parties);
  if ('status' in chain) {
    return chain;
  }
  const { reference: cardSerial, key: cardKey } = chain.content;
  if (opened.globalData.serialNumber?.subarray(-REFERENCE_BYTES).equals(cardSerial) === false) {
    return failed('serial-number-mismatch', "The card's certificate was issued for another serial number");
  }
  const identity = chooseIdentity(terminal, chain);
  policy.demand([chain, identity].flatMap(weakAlgorithmsOf));

  const rndIfd = random(CHALLENGE_BYTES);
  const toCard = Buffer.concat([rndIfd, identity.content.reference]);
  const [cardToken, rndIcc] = await challengeCard(parties, identity, toCard);
  if (rndIcc.length !== CHALLENGE_BYTES) {
    throw new Aborted('chip-error', `the card's challenge has ${rndIcc.length} bytes`);
  }
  const toTerminal = Buffer.concat([rndIcc, cardSerial]);
  const { privateKey, content } = identity;
  const established = establishKeys({
    cardKey,
    terminalKey: content.key,
    privateKey,
    toCard,
    cardToken,
    toTerminal,
    random,
  });
  if (established === undefined) {
    return failed('bad-signature', 'The card does not have the key of its authentication certificate');
  }
  const proof = adapt(serviceOf(parties, 'external-authentication'), externalAuthenticate(established.terminalToken));
  expectOk(await card.run(proof), "proving the terminal's key", 'terminal-refused');
  // Annex D §5.5.2
  card.secure(established.keys, toBigInt(Buffer.concat([rndIcc.subarray(4), rndIfd.subarray(4)])));
  return { displayMessage: await readDisplayMessage(parties), terminalSerial: content.holder };
}
