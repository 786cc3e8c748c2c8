// What a chip remembers between commands, and the shape of the functions that carry commands out.
import type { RandomBytes } from '#pki';
import type { ChipCommand } from './apdu.js';
import type { ChipBehaviour } from './behaviour.js';
import type { ChipContents } from './contents.js';
import type { ChipFile, Directory } from './files.js';
import type { PaceOutcome } from './pace.js';
import type { ChipSession } from './secure-messaging.js';
import type { AuthenticatedTerminal, TerminalProgress } from './terminal-authentication.js';
import type { TrustPoints } from './trust-points.js';

/** All of it is lost at a reset. */
export interface ChipState {
  directory: Directory;
  file?: ChipFile;
  /** The access protocol that succeeded in this session. */
  access?: 'BAC' | 'PACE';
  pace?: PaceOutcome;
  session?: ChipSession;
  challenge?: Buffer;
  /** Comp(the terminal's ephemeral key) in chip authentication, version 1. */
  terminalKey?: Buffer;
  terminalProgress?: TerminalProgress;
  /** Once terminal authentication has succeeded. */
  terminal?: AuthenticatedTerminal;
  /** What the next GENERAL AUTHENTICATE does: MSE:Set AT sets it, and each step sets the next. */
  nextStep?: (command: ChipCommand) => Reply;
  /** The parts of a chained command so far. */
  parts?: ChipCommand;
}

export interface Chip {
  readonly contents: ChipContents;
  readonly behaviour: ChipBehaviour;
  readonly files: readonly ChipFile[];
  readonly random: RandomBytes;
  /** Of a chip with terminal authentication. */
  readonly trustPoints?: TrustPoints;
  /** The commands of another kind of card. They come before a passport's. */
  readonly handlerFor?: (command: ChipCommand) => Handler | undefined;
  state: ChipState;
}

export interface Reply {
  readonly data?: Buffer;
  /** 9000 by default. */
  readonly status?: number;
  /** Takes effect once the answer is made, so that it goes out under the old keys (ICAO 9303-11 §9.8.2). */
  readonly afterwards?: Partial<ChipState>;
}

/** `room` is the most plain data that the answer can carry. Throws `Refusal`. */
export type Handler = (chip: Chip, command: ChipCommand, room: number) => Reply;

/** Whether the terminal may read the less sensitive data. */
export function isOpen({ contents, state }: Chip): boolean {
  return state.access !== undefined || (!contents.bac && !contents.pace?.length);
}

/** BAC or PACE starts a new session, which inherits nothing from the terminal authentication of the last. */
export function advance({ state }: Chip, afterwards: Partial<ChipState> = {}): void {
  const forgotten = afterwards.access && { terminalKey: undefined, terminalProgress: undefined, terminal: undefined };
  Object.assign(state, forgotten, afterwards);
}

/** ICAO 9303-11 §9.8.3: the keys are deleted, and the access rights with them. */
export function endSession(chip: Chip): void {
  const { session, directory, file } = chip.state;
  if (session !== undefined) {
    chip.state = chip.behaviour.sessionEndSelectsMf ? { directory: 'master-file' } : { directory, file };
  }
}
