// Changing, unblocking, activating and deactivating the PIN: BSI TR-03110-3 B.6 and B.11.9 to B.11.11.
import { Ins, Sw, refuseUnless } from '../chip/apdu.js';
import { type EidHandler, hasRight } from './card.js';

const Reference = { Can: 0x02, Pin: 0x03 } as const;
const Reset = { WithNewValue: 0x02, CounterOnly: 0x03 } as const;
const BY_REFERENCE = 0x10;

const change: EidHandler = ({ passwords, behaviour }, chip, { p2, data }) => {
  const managed = hasRight(chip, 'pin-management');
  if (p2 === Reference.Can) {
    refuseUnless(managed, Sw.SecurityNotSatisfied);
    passwords.changeCan(data);
    return {};
  }
  const password = chip.state.pace?.password;
  const byPuk = !managed && password === 'puk' && behaviour.pukSetsPin === true && passwords.unblocksLeft > 0;
  // A session that the holder opened for a service does not let that service choose their PIN.
  const byPin = password === 'pin' && chip.state.terminal === undefined;
  refuseUnless(managed || byPin || byPuk, Sw.SecurityNotSatisfied);
  passwords.changePin(data);
  passwords.unblocksLeft -= Number(byPuk);
  return {};
};

const unblock: EidHandler = ({ passwords }, chip, { p2, data }) => {
  refuseUnless(p2 === Reference.Pin, Sw.WrongParameters);
  refuseUnless(data.length === 0, Sw.WrongData);
  if (!hasRight(chip, 'pin-management')) {
    refuseUnless(chip.state.pace?.password === 'puk' && passwords.unblocksLeft > 0, Sw.SecurityNotSatisfied);
    passwords.unblocksLeft--;
  }
  passwords.resetTries();
  return {};
};

export const resetRetryCounter: EidHandler = (card, chip, command, room) => {
  const { p1, p2 } = command;
  refuseUnless(p1 === Reset.WithNewValue || p1 === Reset.CounterOnly, Sw.WrongParameters);
  refuseUnless(p2 === Reference.Pin || p2 === Reference.Can, Sw.ReferenceNotFound);
  return (p1 === Reset.WithNewValue ? change : unblock)(card, chip, command, room);
};

/** ACTIVATE and DEACTIVATE. Neither touches the retry counter. */
export const switchPin: EidHandler = ({ passwords }, chip, { ins, p1, p2, data }) => {
  refuseUnless(p1 === BY_REFERENCE && p2 === Reference.Pin, Sw.WrongParameters);
  refuseUnless(data.length === 0, Sw.WrongLength);
  refuseUnless(hasRight(chip, 'pin-management'), Sw.SecurityNotSatisfied);
  passwords.active = ins === Ins.Activate;
  return {};
};
