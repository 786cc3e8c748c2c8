// The settings and the signals of a process. Unlike services.ts, this loads no store: a reader agent needs none.
import { type Config, loadConfig } from '#runtime';
import { note } from './render/terminal.js';

export function readConfig(): Config {
  return loadConfig(process.env, { warn: note });
}

/** For a command with a display of its own: on a terminal, routine log lines would bury that. */
export function logLevelBesideDisplay({ logLevel }: Config): Config['logLevel'] {
  return process.stderr.isTTY && !process.env.IDGATE_LOG_LEVEL ? 'warn' : logLevel;
}

/** Resolves at the first SIGINT or SIGTERM. A second one then ends the process at once. */
export function untilSignal(): Promise<NodeJS.Signals> {
  return new Promise((resolve) => {
    const stop = (signal: NodeJS.Signals): void => {
      resolve(signal);
      // A terminal and a wrapper such as npx can each pass on the same Ctrl-C.
      setTimeout(() => process.off('SIGINT', stop).off('SIGTERM', stop), 500).unref();
    };
    process.on('SIGINT', stop).on('SIGTERM', stop);
  });
}
