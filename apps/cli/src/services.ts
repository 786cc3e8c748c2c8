// The settings, the bus and the stores, for the commands that use them.
import { type Bus, MemoryBus, connectKafkaBus, kafkaAccess } from '#messaging';
import { type Config, type Logger, StartupError, errorCode, errorMessage } from '#runtime';
import { ConflictError, type Stores, openStores } from '#store';
import { UsageError } from './exit.js';
import { readConfig } from './process.js';

export { readConfig, untilSignal } from './process.js';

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
