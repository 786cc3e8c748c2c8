// Terminal Authentication: version 1 (ICAO 9303-11 §7.1) and version 2 (BSI TR-03110-3 B.3).
import { type CvCertificate, type Terminal, encodeTlv, oidContent } from '#pki';
import { type Command, chainCommand, statusText } from '../iso7816/apdu.js';
import { type Card, type Reply, successData } from '../iso7816/card.js';
import { getChallenge, manageSecurityEnvironment } from '../iso7816/commands.js';

const SET_DST = 0x81b6;
const SET_AT = 0x81a4;
const CHALLENGE_BYTES = 8;
/** How chips refuse a command's length or its chaining, as against its content. */
const FORM_REFUSALS: readonly number[] = [0x6700, 0x6883, 0x6884, 0x6e00];

/** How a certificate or a signature travels that a short APDU cannot hold. */
export type LongCommands = 'extended' | 'chained';

export interface TerminalAuthentication {
  readonly version: 1 | 2;
  readonly terminal: Pick<Terminal, 'certificate' | 'sign'>;
  /** What the chip has yet to verify: link certificates, the DV's, the terminal's. */
  readonly chain: readonly CvCertificate[];
  readonly chipId: Buffer;
  /** Comp(the terminal's ephemeral public key). */
  readonly ephemeralKey: Buffer;
  /** The whole data object 67. Version 2 only. */
  readonly auxiliaryData?: Buffer;
  /** The form to try first: by default extended length, if the reader has it. */
  readonly longCommands?: LongCommands;
}

/** `trust-point`: the chip does not know the authority at the start of the chain. */
export type TerminalStage = 'trust-point' | 'certificate' | 'set-up' | 'challenge' | 'signature';

export interface TerminalFailure {
  /** `interrupted`: secure messaging broke. After `refused` it goes on (ICAO 9303-11 §7.1.3). */
  readonly outcome: 'refused' | 'interrupted';
  readonly stage: TerminalStage;
  readonly status: number;
  /** Never personal. */
  readonly detail: string;
}

export type TerminalOutcome = { readonly outcome: 'authenticated' } | TerminalFailure;

interface Step {
  readonly stage: TerminalStage;
  readonly name: string;
  readonly command: Command;
  /** The number of certificates that the chip has imported before this step. */
  readonly imported: number;
}

type Presented =
  | { readonly challenge: Buffer; readonly form: LongCommands }
  | { readonly failure: TerminalFailure; readonly step: Step };

const keyReference = (name: string): Buffer => encodeTlv(0x83, Buffer.from(name, 'latin1'));

/** What the terminal signs: ID_chip, the chip's challenge, the ephemeral key, then any auxiliary data. */
function terminalSignatureInput(
  run: Pick<TerminalAuthentication, 'chipId' | 'ephemeralKey' | 'auxiliaryData'>,
  challenge: Buffer,
): Buffer {
  return Buffer.concat([run.chipId, challenge, run.ephemeralKey, ...(run.auxiliaryData ? [run.auxiliaryData] : [])]);
}

/** B.11.4 and B.11.5. */
function certificateSteps(certificate: CvCertificate, imported: number): Step[] {
  const { authorityReference, holderReference, content: data } = certificate;
  return [
    {
      stage: imported === 0 ? 'trust-point' : 'certificate',
      name: `selecting the key ${authorityReference}`,
      command: manageSecurityEnvironment(SET_DST, [keyReference(authorityReference)]),
      imported,
    },
    {
      stage: 'certificate',
      name: `the certificate ${holderReference}`,
      command: { cla: 0x00, ins: 0x2a, p1: 0x00, p2: 0xbe, data },
      imported,
    },
  ];
}

/** B.11.1. Version 1 names the key alone: the chip has the ephemeral key from chip authentication. */
function setUpCommand({ version, terminal, ephemeralKey, auxiliaryData }: TerminalAuthentication): Command {
  const { holderReference, publicKey } = terminal.certificate;
  const reference = keyReference(holderReference);
  if (version === 1) {
    return manageSecurityEnvironment(SET_AT, [reference]);
  }
  return manageSecurityEnvironment(SET_AT, [
    encodeTlv(0x80, oidContent(publicKey.oid)),
    reference,
    encodeTlv(0x91, ephemeralKey),
    ...(auxiliaryData ? [auxiliaryData] : []),
  ]);
}

function stepsOf(run: TerminalAuthentication): Step[] {
  const imported = run.chain.length;
  return [
    ...run.chain.flatMap(certificateSteps),
    { stage: 'set-up', name: "selecting the terminal's key", command: setUpCommand(run), imported },
    { stage: 'challenge', name: 'GET CHALLENGE', command: getChallenge(CHALLENGE_BYTES), imported },
  ];
}

function failureOf({ stage, name }: Pick<Step, 'stage' | 'name'>, { kind, status }: Reply): TerminalFailure {
  return kind === 'broken'
    ? { outcome: 'interrupted', stage, status, detail: `secure messaging broke at ${name}, with ${statusText(status)}` }
    : { outcome: 'refused', stage, status, detail: `${name} was answered with ${statusText(status)}` };
}

/** Queues a command, whole or in parts. `onReply` gets the first reply that is no success, or else the last. */
function queueInForm(card: Card, command: Command, form: LongCommands, onReply: (reply: Reply) => void): void {
  const parts = form === 'chained' ? chainCommand(command, card.commandCapacity()) : [command];
  let settled = false;
  parts.forEach((part, index) => {
    card.queue(part, (reply) => {
      if (!settled && (index === parts.length - 1 || successData(reply) === undefined)) {
        settled = true;
        onReply(reply);
      }
    });
  });
}

/** One batch. No step needs the answer to another, so all are sent, and the first that fails is the one to report. */
async function present(card: Card, steps: readonly Step[], form: LongCommands): Promise<Presented> {
  const replies: Reply[] = [];
  for (const { command } of steps) {
    queueInForm(card, command, form, (reply) => replies.push(reply));
  }
  await card.flush();

  let challenge: Buffer = Buffer.alloc(0);
  for (const [index, step] of steps.entries()) {
    const reply = replies[index] ?? { kind: 'broken', status: 0 };
    const data = successData(reply);
    if (data === undefined) {
      return { failure: failureOf(step, reply), step };
    }
    // The challenge has a fixed length, so that a chip cannot shift the parts of what the terminal signs.
    if (step.stage === 'challenge' && data.length !== CHALLENGE_BYTES) {
      const detail = `the chip's challenge has ${data.length} bytes, not ${CHALLENGE_BYTES}`;
      return { failure: { ...failureOf(step, reply), detail }, step };
    }
    challenge = data;
  }
  return { challenge, form };
}

/** Whether the chip refused a command for its length, or for coming in parts. */
export const isFormRefusal = ({ status }: TerminalFailure): boolean => FORM_REFUSALS.includes(status);

/** Goes on in the other form from the certificate that was refused: a chip imports no key twice (A.6.2.1). */
async function presentChain(card: Card, run: TerminalAuthentication): Promise<Presented> {
  const canExtend = card.channel.extendedLength;
  const form = canExtend ? (run.longCommands ?? 'extended') : 'chained';
  const steps = stepsOf(run);
  const first = await present(card, steps, form);
  if ('failure' in first && canExtend && !card.interrupted && isFormRefusal(first.failure)) {
    const rest = steps.filter(({ imported }) => imported >= first.step.imported);
    return present(card, rest, form === 'chained' ? 'extended' : 'chained');
  }
  return first;
}

/**
 * Sends the chain and fetches the challenge in one batch, with whatever was queued before. EXTERNAL AUTHENTICATE is
 * left queued, so that the caller's next commands share its batch.
 *
 * @param report Called once: before this returns if the chip refuses the chain, else during the next `flush`, ahead of
 * the caller's own replies. It may throw, which ends that `flush`. It is not called if that batch breaks off earlier.
 */
export async function authenticateTerminal(
  card: Card,
  run: TerminalAuthentication,
  report: (outcome: TerminalOutcome) => void,
): Promise<void> {
  const presented = await presentChain(card, run);
  if ('failure' in presented) {
    report(presented.failure);
    return;
  }
  const signature = await run.terminal.sign(terminalSignatureInput(run, presented.challenge));
  const externalAuthenticate = { cla: 0x00, ins: 0x82, p1: 0x00, p2: 0x00, data: signature };
  queueInForm(card, externalAuthenticate, presented.form, (reply) => {
    const step = { stage: 'signature', name: "the terminal's signature" } as const;
    report(successData(reply) === undefined ? failureOf(step, reply) : { outcome: 'authenticated' });
  });
}
