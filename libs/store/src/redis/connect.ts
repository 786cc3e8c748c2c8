import type { Redis } from 'ioredis';
import { type Logger, type Secret, StartupError, errorCode, errorMessage, silentLogger } from '#runtime';

export type { Redis };

const TIMEOUT_MS = 4000;
const MAX_RECONNECT_DELAY_MS = 1000;

function explain(error: unknown, password: string): string {
  const message = errorMessage(error);
  if (/WRONGPASS|NOAUTH|invalid password|without any password/i.test(message)) {
    return 'it refused the user name or password';
  }
  // A server that does not know a command quotes its arguments.
  return errorCode(error) ?? (password === '' ? message : message.replaceAll(password, '***'));
}

/**
 * A connection that is ready, or a `StartupError` within seconds. Once made, it reconnects by itself. While it is down,
 * commands fail at once, and none is ever sent twice. End it with `disconnect()`.
 */
export async function connectRedis(url: Secret, logger: Logger = silentLogger): Promise<Redis> {
  const { Redis } = await import('ioredis');
  const { host, password } = new URL(url.reveal());
  let connected = false;
  let failure: string | undefined;
  const redis = new Redis(url.reveal(), {
    lazyConnect: true,
    connectTimeout: TIMEOUT_MS,
    commandTimeout: TIMEOUT_MS,
    disconnectTimeout: 100,
    enableOfflineQueue: false,
    autoResendUnfulfilledCommands: false,
    maxRetriesPerRequest: 0,
    retryStrategy: (attempt) => (connected ? Math.min(attempt * 100, MAX_RECONNECT_DELAY_MS) : null),
  });
  const fail = (error: unknown): void => {
    const cause = explain(error, decodeURIComponent(password));
    if (connected && failure === undefined) {
      logger.error({ redis: host, cause }, 'Redis is unreachable');
    }
    failure ??= cause;
  };
  redis.on('error', fail);
  await redis
    .connect()
    .then(() => redis.ping())
    .catch(fail);
  if (failure !== undefined) {
    redis.disconnect();
    throw new StartupError(`Cannot use Redis at ${host}: ${failure}. Check IDGATE_REDIS_URL`);
  }
  connected = true;
  redis.on('ready', () => {
    failure = undefined;
    logger.info({ redis: host }, 'Redis is reachable again');
  });
  return redis;
}
