// What a chip remembers between commands, and the shape of the functions that carry commands out.
import type { RandomBytes } from '#pki';
import type { ChipCommand } from './apdu.js';
import type { ChipBehaviour } from './behaviour.js';
import type { ChipContents } from './contents.js';
import type { ChipFile } from './files.js';
import type { ChipSession } from './secure-messaging.js';

/** All of it is lost at a reset. */
export interface ChipState {
  directory: 'master-file' | 'application';
  file?: ChipFile;
  /** The access protocol that succeeded in this session. */
  access?: 'BAC' | 'PACE';
  session?: ChipSession;
  challenge?: Buffer;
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

/** ICAO 9303-11 §9.8.3: the keys are deleted, and the access rights with them. */
export function endSession(chip: Chip): void {
  const { session, directory, file } = chip.state;
  if (session !== undefined) {
    chip.state = chip.behaviour.sessionEndSelectsMf ? { directory: 'master-file' } : { directory, file };
  }
}
