// The settings, the bus and the stores, for the commands that use them.
import { type Bus, MemoryBus, connectKafkaBus, kafkaAccess } from '#messaging';
import { type Config, type Logger, StartupError, errorCode, errorMessage, loadConfig } from '#runtime';
import { ConflictError, type Stores, openStores } from '#store';
import { UsageError } from './exit.js';
import { note } from './render/terminal.js';

export function readConfig(): Config {
  return loadConfig(process.env, { warn: note });
}

export async function connectBus(config: Config, clientId: string, logger: Logger): Promise<Bus> {
  const brokers = config.kafkaBrokers;
  return brokers ? connectKafkaBus({ brokers, clientId, logger, ...kafkaAccess(config) }) : new MemoryBus();
}

/** Turns what the user can put right into one line, and leaves a fault of ours its stack. */
export function explained(error: unknown): unknown {
  if (error instanceof ConflictError) {
    return new UsageError(error.message);
  }
  const fromOutside = /^E[A-Z]+$/.test(errorCode(error) ?? '') || (error as Error).name === 'ReplyError';
  return fromOutside ? new StartupError(`The store cannot be used: ${errorMessage(error)}`) : error;
}

export async function withStores<T>(work: (stores: Stores, config: Config) => Promise<T>): Promise<T> {
  const config = readConfig();
  let stores: Stores | undefined;
  try {
    stores = await openStores(config);
    return await work(stores, config);
  } catch (error) {
    throw explained(error);
  } finally {
    await stores?.close();
  }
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
