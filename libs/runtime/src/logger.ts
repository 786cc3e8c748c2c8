import { type DestinationStream, type Logger, destination, pino, stdTimeFunctions } from 'pino';
import { describeFault, errorMessage } from './errors.js';

export type { Logger };

export const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

export interface LoggerOptions {
  /** The role of the process, such as `gateway`. */
  readonly name?: string;
  readonly level?: LogLevel;
  /** Standard error by default. */
  readonly stream?: DestinationStream;
}

/** Only these fields of an error are logged. A Redis error, for one, also carries its command, password and all. */
const serializeError = (error: unknown): object => ({ message: errorMessage(error), ...describeFault(error) });

/** One JSON object a line. Pass an error as `err`. */
export function createLogger({ name, level = 'info', stream }: LoggerOptions = {}): Logger {
  return pino(
    {
      name,
      level,
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      serializers: { err: serializeError, error: serializeError },
    },
    stream ?? destination({ fd: 2, sync: true }),
  );
}

export const silentLogger: Logger = createLogger({ level: 'silent', stream: { write: () => undefined } });
