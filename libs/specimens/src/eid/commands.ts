// The commands in which an eID card differs from a passport's chip: BSI TR-03110-3 B.11.
import { decodeOid } from '#pki';
import { type ChipCommand, Cla, Ins, Refusal, Sw, dataObjects, refuseUnless } from '../chip/apdu.js';
import { select } from '../chip/file-commands.js';
import { LDS1_AID } from '../chip/lds2.js';
import { authenticateTerminal, setUpPace } from './access.js';
import type { EidHandler } from './card.js';
import { setUpChipAuthentication } from './chip-authentication.js';
import { EID_AID } from './files.js';
import { Oid } from './oids.js';
import { resetRetryCounter, switchPin } from './pin-management.js';
import { setUpRestrictedIdentification } from './restricted-identification.js';
import { verify } from './verify.js';

const SELECT_BY_NAME = 0x04;
const NO_RESPONSE_DATA = 0x0c;

const refuse =
  (status: number): EidHandler =>
  () => {
    throw new Refusal(status);
  };

const selectApplication: EidHandler = ({ contents, behaviour }, chip, command, room) => {
  if (!command.data.equals(EID_AID)) {
    refuseUnless(contents.files.ePassport && command.data.equals(LDS1_AID), Sw.FileNotFound);
    return select(chip, command, room);
  }
  refuseUnless(command.p2 === NO_RESPONSE_DATA, Sw.WrongParameters);
  refuseUnless(!behaviour.applicationNeedsPace || chip.state.pace, Sw.SecurityNotSatisfied);
  return { afterwards: { directory: 'eid', file: undefined } };
};

/** Two protocols share this template, and its object identifier tells them apart. */
const setUpInternalAuthentication: EidHandler = (card, chip, command, room) => {
  const oid = dataObjects(command.data).get(0x80);
  const identifies = oid !== undefined && decodeOid(oid).startsWith(`${Oid.restrictedIdentification}.`);
  return (identifies ? setUpRestrictedIdentification : setUpChipAuthentication)(card, chip, command, room);
};

/** By P1 and P2. MSE:Set KAT is for chip authentication in version 1. */
const ENVIRONMENTS = new Map<number, EidHandler>([
  [0xc1a4, setUpPace],
  [0x41a4, setUpInternalAuthentication],
  [0x41a6, refuse(Sw.WrongParameters)],
]);

const HANDLERS = new Map<number, EidHandler>([
  [Ins.ExternalAuthenticate, authenticateTerminal],
  [Ins.Verify, verify],
  [Ins.ResetRetryCounter, resetRetryCounter],
  [Ins.Activate, switchPin],
  [Ins.Deactivate, switchPin],
]);

/** Nothing for a command that both kinds of chip carry out alike. */
export function eidHandlerFor({ cla, ins, p1, p2 }: ChipCommand): EidHandler | undefined {
  if (cla & Cla.Proprietary && ins !== Ins.Verify) {
    return refuse(Sw.UnknownClass);
  }
  const setUp = ins === Ins.ManageSecurityEnvironment && ENVIRONMENTS.get((p1 << 8) | p2);
  if (setUp) {
    return (card, chip, command, room) => {
      // Even a selection that is refused ends the protocol that was under way.
      chip.state.nextStep = undefined;
      return setUp(card, chip, command, room);
    };
  }
  return ins === Ins.Select && p1 === SELECT_BY_NAME ? selectApplication : HANDLERS.get(ins);
}
