// Which terminal to be, and the rights to ask for: no more than the task needs (BSI TR-03110-3 §2.6).
import {
  type Chat,
  type Right,
  type Terminal,
  type TerminalChain,
  type TerminalSource,
  chatOf,
  missingRights,
} from '#pki';
import { Aborted } from '../../result/index.js';
import { DATA_GROUP_OF } from '../fields.js';
import type { EidRequest } from '../request.js';

export interface Authorization {
  readonly password: 'pin' | 'can' | 'mrz';
  /** What PACE announces. */
  readonly chat: Chat;
  /** What the terminal's certificates must allow. */
  readonly required: readonly Right[];
  readonly needsSectorKey?: boolean;
}

interface Means {
  readonly terminals: TerminalSource;
  readonly at: Date;
}

/** With the CAN, an authentication terminal needs a right of its own (BSI TR-03110-2 §2.3.2.1). */
export function asAuthenticationTerminal(password: 'pin' | 'can', rights: readonly Right[]): Authorization {
  const chat = chatOf('authentication', password === 'can' ? [...rights, 'can-allowed'] : rights);
  return { password, chat, required: chat.rights };
}

function functionRights({ minimumAge, communityId, pseudonym }: EidRequest): Right[] {
  return [
    ...(minimumAge === undefined ? [] : (['age-verification'] as const)),
    ...(communityId === undefined ? [] : (['community-id-verification'] as const)),
    ...(pseudonym ? (['restricted-identification'] as const) : []),
  ];
}

/** The ways in which a request can be served, the most confined first. */
export function authorizationsFor(request: EidRequest): [Authorization, ...Authorization[]] {
  const { password = 'pin', fields = [], pseudonym, privileged } = request;
  const functions = functionRights(request);
  // An inspection system reads every group, and has none of the functions. Only older cards look at its one bit.
  const inspection = { password, chat: chatOf('inspection', ['read-eid']), required: functions };
  if (password === 'mrz') {
    return [inspection];
  }
  const rights: Right[] = [
    ...fields.map((field) => `read-dg${DATA_GROUP_OF[field]}` as const),
    ...functions,
    ...(privileged ? (['privileged-terminal'] as const) : []),
  ];
  const authentication = { ...asAuthenticationTerminal(password, rights), needsSectorKey: pseudonym };
  return password === 'can' ? [authentication, inspection] : [authentication];
}

function shortfallOf(terminal: Terminal, { required, needsSectorKey }: Authorization): Aborted | undefined {
  const name = terminal.certificate.holderReference;
  const missing = missingRights(terminal.rights, required);
  if (missing.length > 0) {
    return new Aborted('terminal-right-missing', `${name} lacks ${missing.join(', ')}`);
  }
  return needsSectorKey && terminal.sectorKeys.length === 0 ? new Aborted('no-sector-key', name) : undefined;
}

function obstacleTo(authorization: Authorization, { terminals, at }: Means): Aborted | undefined {
  const type = authorization.chat.terminalType;
  const shortfalls = terminals.valid(type, at).map((terminal) => shortfallOf(terminal, authorization));
  if (shortfalls.length > 0) {
    return shortfalls.includes(undefined) ? undefined : shortfalls[0];
  }
  return terminals.has(type)
    ? new Aborted('terminal-certificate-expired', `no ${type} terminal's certificate is valid at this time`)
    : new Aborted('no-terminal-certificate', `there is no ${type} terminal`);
}

/** The first way that some terminal of ours can take. Otherwise throws, before the holder is asked for anything. */
export function feasibleAuthorization(ways: readonly Authorization[], means: Means): Authorization {
  const obstacles = ways.map((way) => obstacleTo(way, means));
  const way = ways[obstacles.indexOf(undefined)];
  if (way === undefined) {
    throw (
      obstacles.find((obstacle) => obstacle?.reason !== 'no-terminal-certificate') ??
      obstacles[0] ??
      new Aborted('no-terminal-certificate')
    );
  }
  return way;
}

/** The chain for this card, which names its trust points only at the end of PACE. */
export function chooseTerminal(
  authorization: Authorization,
  trustPoints: readonly string[],
  { terminals, at }: Means,
): TerminalChain {
  const choice = terminals.choose(authorization.chat.terminalType, trustPoints, at, authorization.required);
  if ('problem' in choice) {
    const names = trustPoints.map((name) => name.slice(0, 16).replace(/[^\w -]/g, '?'));
    throw new Aborted(choice.problem, `the card trusts ${names.join(' and ') || 'no CVCA for this type of terminal'}`);
  }
  const shortfall = shortfallOf(choice.terminal, authorization);
  if (shortfall !== undefined) {
    throw shortfall;
  }
  return choice;
}
