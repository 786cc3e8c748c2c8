// A station is one enrolled reader. It is put together from parts: card readers, scanners, radios, a relay, a hook.
import type { z } from 'zod';
import type { ReaderCapabilities } from '#messaging';
import type { MdocRadios } from '#protocols/transport';
import type { Logger } from '#runtime';
import type { ReaderEvents, Signal } from './driver.js';

export type { Signal };

/** What a part tells its station. No text here may quote a scan or a document. */
export interface PartEvents extends ReaderEvents {
  /** The part works, with the device of this name. Until a part reports otherwise, it is taken to work. */
  working(device?: string): void;
  /** The part does not work for now, and why, with the remedy. It goes on trying by itself. */
  failing(problem: string): void;
  /** One line for the operator, such as that a scan was repaired. */
  notice(text: string): void;
}

export interface Part {
  /** Those of all the parts are joined. */
  readonly radios?: MdocRadios;
  /** Read anew for each status. A part that has `cards` is a source of cards. */
  readonly capabilities?: ReaderCapabilities;
  /** A device or a binding that is missing is reported with `failing`. Throw a `StartupError` only if waiting is no use. */
  start(events: PartEvents): Promise<void> | void;
  stop(): Promise<void> | void;
  /** At each change. An outcome is never that of an earlier document once the next has been presented. */
  show?(signal: Signal): void;
}

export interface PartContext {
  readonly readerId: string;
  readonly logger: Logger;
  /** The folder of the readers file, which relative paths start from. */
  readonly folder: string;
}

/** One line of `idgate doctor`. */
export interface Finding {
  readonly status: 'ok' | 'warning' | 'failed';
  readonly message: string;
  /** What to do about it. */
  readonly remedy?: string;
}

/** One `type` of the readers file. Its native binding is imported by `start` or `diagnose`, never before. */
export interface PartKind<Options = unknown> {
  /** A strict object: the part's entry in the file, without `type`. */
  readonly options: z.ZodType<Options>;
  create(options: Options, context: PartContext): Part;
  /** Takes no device from an agent that is running. */
  diagnose(options: Options, context: PartContext): Promise<Finding[]>;
  /** Names what two parts cannot share, such as `/dev/ttyACM0`. A file that names one twice is refused. */
  claims?(options: Options): readonly string[];
}
