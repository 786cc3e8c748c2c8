// Finds the handler of a plain command, once all its parts have come.
import { FormatError, readTlvHeader } from '#pki';
import { internalAuthenticate } from './active-authentication.js';
import { type ChipCommand, Cla, Ins, Refusal, Sw, refuseUnless } from './apdu.js';
import { externalAuthenticate, getChallenge } from './bac.js';
import { setKeyAgreement, setUpChipAuthentication } from './chip-authentication.js';
import { readBinary, readRecord, select } from './file-commands.js';
import { paceUnder, printedPassword } from './pace.js';
import type { Chip, Handler, Reply } from './state.js';
import {
  checkTerminalSignature,
  selectVerifier,
  setUpTerminalAuthentication,
  trustPointsFor,
  verifyCertificate,
} from './terminal-authentication.js';

/** By P1 and P2. */
const ENVIRONMENTS = new Map<number, Handler>([
  [0xc1a4, paceUnder({ password: printedPassword, trustPoints: trustPointsFor })],
  [0x81a4, setUpTerminalAuthentication],
  [0x81b6, selectVerifier],
  [0x41a4, setUpChipAuthentication],
  [0x41a6, setKeyAgreement],
]);

const manageSecurityEnvironment: Handler = (chip, command, room) => {
  chip.state.nextStep = undefined;
  const handler = ENVIRONMENTS.get((command.p1 << 8) | command.p2);
  refuseUnless(handler, Sw.WrongParameters);
  return handler(chip, command, room);
};

/** A step that fails ends its protocol. */
const generalAuthenticate: Handler = ({ state }, command) => {
  const step = state.nextStep;
  state.nextStep = undefined;
  refuseUnless(command.p1 === 0 && command.p2 === 0, Sw.WrongParameters);
  refuseUnless(step, Sw.ConditionsNotSatisfied);
  return step(command);
};

/** BAC comes before secure messaging, and terminal authentication inside it. */
const authenticateOutsider: Handler = (chip, command, room) =>
  (chip.trustPoints && chip.state.session ? checkTerminalSignature : externalAuthenticate)(chip, command, room);

const HANDLERS = new Map<number, Handler>([
  [Ins.Select, select],
  [Ins.ReadBinary, readBinary],
  [Ins.ReadBinaryOdd, readBinary],
  [Ins.GetChallenge, getChallenge],
  [Ins.ExternalAuthenticate, authenticateOutsider],
  [Ins.PerformSecurityOperation, verifyCertificate],
  [Ins.ReadRecord, readRecord],
  [Ins.ManageSecurityEnvironment, manageSecurityEnvironment],
  [Ins.GeneralAuthenticate, generalAuthenticate],
  [Ins.InternalAuthenticate, internalAuthenticate],
]);

/** PACE sets the chaining bit on whole commands too. So there, a part is told by its unfinished data object. */
function isPart({ cla, ins, data }: ChipCommand): boolean {
  if (!(cla & Cla.Chaining) || ins !== Ins.GeneralAuthenticate) {
    return Boolean(cla & Cla.Chaining);
  }
  const { headerLength, length = 0 } = readTlvHeader(data);
  return data.length < headerLength + length;
}

/** ISO 7816-4 §5.3.3. */
function joinParts({ state }: Chip, command: ChipCommand): ChipCommand {
  const { parts } = state;
  state.parts = undefined;
  if (parts === undefined) {
    return command;
  }
  refuseUnless(parts.ins === command.ins && parts.p1 === command.p1 && parts.p2 === command.p2, Sw.LastCommandExpected);
  return { ...command, data: Buffer.concat([parts.data, command.data]) };
}

/** Carries out a plain command. Throws `Refusal`. */
export function dispatch(chip: Chip, received: ChipCommand, room: number): Reply {
  try {
    const command = joinParts(chip, received);
    const handler = chip.handlerFor?.(command) ?? HANDLERS.get(command.ins);
    refuseUnless(handler, Sw.UnknownInstruction);
    if (isPart(command)) {
      refuseUnless(chip.behaviour.commandChaining !== false, Sw.ChainingNotSupported);
      return { afterwards: { parts: command } };
    }
    return handler(chip, command, room);
  } catch (error) {
    throw error instanceof FormatError ? new Refusal(Sw.WrongData) : error;
  }
}
