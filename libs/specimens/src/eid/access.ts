// Which terminal may use which password: BSI TR-03110-2 §2.3.2.1.
import { type TerminalType, decodeChat } from '#pki';
import { Refusal, Sw, refuseUnless } from '../chip/apdu.js';
import { type PacePassword, type PaceRequest, type PasswordName, paceUnder, printedPassword } from '../chip/pace.js';
import type { Chip } from '../chip/state.js';
import { checkTerminalSignature, trustPointsFor } from '../chip/terminal-authentication.js';
import type { EidCard, EidHandler } from './card.js';

const PASSWORDS: Readonly<Record<TerminalType, readonly PasswordName[]>> = {
  inspection: ['mrz', 'can'],
  authentication: ['pin', 'can'],
  signature: ['pin', 'can', 'puk'],
};

function selectPassword({ passwords }: EidCard, chip: Chip, request: PaceRequest): PacePassword {
  const { chat, password } = request;
  refuseUnless(chat === undefined || PASSWORDS[decodeChat(chat).terminalType].includes(password), Sw.WrongData);
  if (password === 'pin') {
    return passwords.selectPin(chip.state.pace?.password === 'can');
  }
  return password === 'mrz' ? printedPassword(chip, request) : passwords.nonBlocking(password);
}

export const setUpPace: EidHandler = (card, chip, command, room) => {
  const usedUp = card.behaviour.oneAuthenticationPerPowerUp && card.authenticatedSincePowerUp;
  refuseUnless(!usedUp, Sw.ConditionsNotSatisfied);
  const password = (_: Chip, request: PaceRequest): PacePassword => selectPassword(card, chip, request);
  return paceUnder({ password, trustPoints: trustPointsFor })(chip, command, room);
};

/** EXTERNAL AUTHENTICATE: only now are the effective rights known, and with them whether the password will do. */
export const authenticateTerminal: EidHandler = ({ passwords, behaviour }, chip, command, room) => {
  if (chip.state.session === undefined) {
    throw new Refusal(behaviour.bacRefusal ?? Sw.ConditionsNotSatisfied);
  }
  const reply = checkTerminalSignature(chip, command, room);
  const chat = reply.afterwards?.terminal?.authorization;
  const password = chip.state.pace?.password;
  const needsRight = password === 'can' && chat?.terminalType === 'authentication';
  refuseUnless(!needsRight || chat.rights.includes('can-allowed'), Sw.SecurityNotSatisfied);
  refuseUnless(password !== 'pin' || !passwords.isTransportPin, Sw.SecurityNotSatisfied);
  return reply;
};
