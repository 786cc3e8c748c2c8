// What an eID card has beyond a passport's chip, and what the present terminal may do with it.
import type { Right } from '#pki';
import { type ChipCommand, Sw, refuseUnless } from '../chip/apdu.js';
import { ChipSession } from '../chip/secure-messaging.js';
import type { Chip, Reply } from '../chip/state.js';
import type { AuthenticatedTerminal } from '../chip/terminal-authentication.js';
import type { EidBehaviour } from './behaviour.js';
import type { EidContents } from './contents.js';
import type { Passwords } from './passwords.js';

export interface EidCard {
  readonly contents: EidContents;
  readonly behaviour: EidBehaviour;
  readonly passwords: Passwords;
  authenticatedSincePowerUp: boolean;
}

/** Throws `Refusal`. */
export type EidHandler = (card: EidCard, chip: Chip, command: ChipCommand, room: number) => Reply;

/** Secure messaging under the keys of chip authentication. */
export class AuthenticatedSession extends ChipSession {}

/** A terminal's rights hold only under the keys that its ephemeral key has made (BSI TR-03110-2 §2.3.4). */
export function boundTerminal({ state }: Chip): AuthenticatedTerminal | undefined {
  return state.session instanceof AuthenticatedSession ? state.terminal : undefined;
}

/** For the special functions, which no other type of terminal has. */
export function authenticationTerminal(chip: Chip): AuthenticatedTerminal {
  const terminal = boundTerminal(chip);
  refuseUnless(terminal?.authorization.terminalType === 'authentication', Sw.SecurityNotSatisfied);
  return terminal;
}

/** Whether the terminal is an authentication terminal with that effective right. */
export function hasRight(chip: Chip, right: Right): boolean {
  const chat = boundTerminal(chip)?.authorization;
  return chat?.terminalType === 'authentication' && chat.rights.includes(right);
}

export function isInspectionSystem(chip: Chip): boolean {
  return boundTerminal(chip)?.authorization.terminalType === 'inspection';
}

/** Part 2 §2.1.4. This holds before chip authentication, whose key it decides. */
export function isPrivileged({ state }: Chip): boolean {
  const chat = state.terminal?.authorization;
  return chat !== undefined && (chat.terminalType === 'inspection' || chat.rights.includes('privileged-terminal'));
}
