import { isIP } from 'node:net';
import type { Redis, RedisOptions } from 'ioredis';
import {
  type Config,
  type Logger,
  type Secret,
  StartupError,
  errorCode,
  errorMessage,
  explainTlsFailure,
  readCertificates,
  silentLogger,
} from '#runtime';

export type { Redis };

const TIMEOUT_MS = 4000;
const MAX_RECONNECT_DELAY_MS = 1000;

type Access = Partial<Pick<Config, 'redisPassword' | 'redisCaFile'>>;

function optionsFor(url: URL, { redisPassword, redisCaFile }: Access): RedisOptions & { password: string } {
  const host = url.hostname.replace(/^\[(.*)\]$/, '$1');
  const ca = redisCaFile && readCertificates('IDGATE_REDIS_CA_FILE', redisCaFile);
  return {
    host,
    port: Number(url.port || 6379),
    db: Number(url.pathname.slice(1)),
    username: decodeURIComponent(url.username),
    password: redisPassword?.reveal() ?? decodeURIComponent(url.password),
    tls: url.protocol === 'rediss:' ? { ca, servername: isIP(host) ? undefined : host } : undefined,
  };
}

function explain(error: unknown, password: string): string {
  const message = errorMessage(error);
  if (/WRONGPASS|NOAUTH|invalid password|without any password/i.test(message)) {
    return 'it refused the user name or password';
  }
  const tls = explainTlsFailure(error, 'IDGATE_REDIS_CA_FILE');
  if (tls !== undefined) {
    return tls;
  }
  if (errorCode(error) === 'ECONNRESET') {
    return 'it closed the connection (ECONNRESET). A server that wants TLS needs rediss://';
  }
  // A server that does not know a command quotes its arguments.
  return errorCode(error) ?? (password === '' ? message : message.replaceAll(password, '***'));
}

/**
 * A connection that is ready, or a `StartupError` within seconds. Once made, it reconnects by itself. While it is down,
 * commands fail at once, and none is ever sent twice. End it with `disconnect()`.
 */
export async function connectRedis(url: Secret, logger: Logger = silentLogger, access: Access = {}): Promise<Redis> {
  const { Redis } = await import('ioredis');
  const address = new URL(url.reveal());
  const { host } = address;
  const options = optionsFor(address, access);
  let connected = false;
  let failure: string | undefined;
  const redis = new Redis({
    ...options,
    lazyConnect: true,
    connectTimeout: TIMEOUT_MS,
    commandTimeout: TIMEOUT_MS,
    // A host that has vanished closes no socket, and a primary that has become a replica keeps it open.
    socketTimeout: 2 * TIMEOUT_MS,
    reconnectOnError: ({ message }) => message.includes('READONLY'),
    disconnectTimeout: 100,
    // One write, and one fsync in Redis, for all the commands of a turn.
    enableAutoPipelining: true,
    enableOfflineQueue: false,
    autoResendUnfulfilledCommands: false,
    maxRetriesPerRequest: 0,
    retryStrategy: (attempt) => (connected ? Math.min(attempt * 100, MAX_RECONNECT_DELAY_MS) : null),
  });
  const fail = (error: unknown): void => {
    const cause = explain(error, options.password);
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
