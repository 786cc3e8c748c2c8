import { join } from 'node:path';
import { type Config, type Logger, type Secret, silentLogger } from '#runtime';
import { AgentStore } from './agents.js';
import { ApiKeyStore } from './api-keys.js';
import type { AuditLog } from './audit-log.js';
import { FileAuditLog } from './embedded/file-audit-log.js';
import { FileTable } from './embedded/file-table.js';
import { prepareDataFolder } from './embedded/folder.js';
import { JournalTable } from './embedded/journal-table.js';
import { EventFeed } from './events.js';
import { Handoff, type PubSub } from './handoff.js';
import { type Keyring, openKeyring } from './keyring.js';
import { ReaderStatusStore } from './reader-status.js';
import { type Redis, connectRedis } from './redis/connect.js';
import { RedisAuditLog } from './redis/redis-audit-log.js';
import { RedisPubSub } from './redis/redis-pub-sub.js';
import { RedisFeed, RedisTable } from './redis/redis-table.js';
import { type Outcome, SessionStore } from './sessions.js';
import type { Feed, Table } from './table/table.js';
import { type TrustSnapshots, openTrustSnapshots } from './trust/index.js';

/** The part that only a gateway opens. In a data folder, one process at a time can. */
export interface LiveStores<O extends Outcome = Outcome> {
  readonly sessions: SessionStore<O>;
  readonly statuses: ReaderStatusStore;
  readonly events: EventFeed;
  readonly handoff: Handoff;
}

export interface Stores {
  readonly keyring: Keyring;
  readonly agents: AgentStore;
  readonly apiKeys: ApiKeyStore;
  readonly audit: AuditLog;
  readonly trust: TrustSnapshots;
  /** The connection, when the store is Redis. Do not block it. */
  readonly redis?: Redis;
  openLive<O extends Outcome>(): Promise<LiveStores<O>>;
  close(): Promise<void>;
}

interface Backend {
  readonly registry: Table;
  readonly audit: AuditLog;
  readonly redis?: Redis;
  openLive(): Promise<{ table: Table; feed: Feed; pubSub?: PubSub; close: () => void }>;
}

function embeddedBackend(folder: string): Backend {
  return {
    registry: new FileTable(join(folder, 'registry.json')),
    audit: new FileAuditLog(join(folder, 'audit.jsonl')),
    async openLive() {
      const table = await JournalTable.open(join(folder, 'sessions.jsonl'));
      return { table, feed: table, close: table.close.bind(table) };
    },
  };
}

async function redisBackend(url: Secret, prefix: string, logger: Logger): Promise<Backend> {
  const redis = await connectRedis(url, logger);
  const table = new RedisTable(redis, prefix);
  return {
    registry: table,
    audit: new RedisAuditLog(redis, prefix),
    redis,
    async openLive() {
      const blocking = await connectRedis(url);
      const subscriber = await connectRedis(url).catch((error: unknown) => {
        blocking.disconnect();
        throw error;
      });
      const close = (): void => {
        blocking.disconnect();
        subscriber.disconnect();
      };
      const pubSub = new RedisPubSub(redis, subscriber, prefix);
      return { table, feed: new RedisFeed(redis, blocking, prefix), pubSub, close };
    },
  };
}

async function openBackend({ redisUrl, redisPrefix, dataDir }: Config, logger: Logger): Promise<Backend> {
  return redisUrl ? redisBackend(redisUrl, `${redisPrefix}:`, logger) : embeddedBackend(dataDir);
}

/** Redis when IDGATE_REDIS_URL is set, and otherwise the data folder. Throws a `StartupError` or a `ConfigError`. */
export async function openStores(config: Config, { logger = silentLogger }: { logger?: Logger } = {}): Promise<Stores> {
  if (!config.redisUrl) {
    await prepareDataFolder(config.dataDir);
  }
  const backend = await openBackend(config, logger);
  const { registry, audit, redis } = backend;
  const keyring = await openKeyring(config, registry).catch((error: unknown) => {
    redis?.disconnect();
    throw error;
  });
  let live: ReturnType<Backend['openLive']> | undefined;
  let handoff: Handoff | undefined;
  return {
    keyring,
    agents: new AgentStore(registry),
    apiKeys: new ApiKeyStore(registry),
    audit,
    trust: openTrustSnapshots(config, redis, logger),
    redis,
    async openLive<O extends Outcome>() {
      const { table, feed, pubSub } = await (live ??= backend.openLive());
      const sessions = new SessionStore<O>(table, keyring, config);
      handoff ??= new Handoff(keyring, config.mdocHandoffTtlMs, pubSub);
      return { sessions, statuses: new ReaderStatusStore(table), events: new EventFeed(feed), handoff };
    },
    async close() {
      const opened = live;
      live = undefined;
      handoff?.clear();
      handoff = undefined;
      (await opened?.catch(() => undefined))?.close();
      redis?.disconnect();
    },
  };
}

/** The audit log alone, for someone who has no secret and may not write. */
export async function openAuditLog(config: Config): Promise<Pick<AuditLog, 'read'> & { close(): void }> {
  const { audit, redis } = await openBackend(config, silentLogger);
  return { read: audit.read.bind(audit), close: () => redis?.disconnect() };
}
