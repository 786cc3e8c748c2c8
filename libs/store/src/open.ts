import { join } from 'node:path';
import { type Config, type Logger, type Secret, silentLogger } from '#runtime';
import { AgentStore } from './agents.js';
import { ApiKeyStore } from './api-keys.js';
import { DeliveryStore } from './audit/deliveries.js';
import type { AuditLog } from './audit/log.js';
import { auditLogIn } from './audit/open.js';
import { FileTable } from './embedded/file-table.js';
import { prepareDataFolder } from './embedded/folder.js';
import { JournalTable } from './embedded/journal-table.js';
import { EventFeed } from './events.js';
import { Handoff, type PubSub } from './handoff.js';
import type { Keyring } from './keyring.js';
import { OidcClientStore } from './oidc-clients.js';
import { PromptStore } from './prompts.js';
import { ReaderStatusStore } from './reader-status.js';
import { type Redis, connectRedis } from './redis/connect.js';
import { RedisPubSub } from './redis/redis-pub-sub.js';
import { RedisFeed, RedisTable } from './redis/redis-table.js';
import { type SecretStore, openSecrets } from './secrets.js';
import { type Outcome, SessionStore } from './sessions.js';
import type { Feed, Table } from './table/table.js';
import { type TrustSnapshots, openTrustSnapshots } from './trust/index.js';

/** The part that only a gateway opens. In a data folder, one process at a time can. */
export interface LiveStores<O extends Outcome = Outcome> {
  readonly sessions: SessionStore<O>;
  readonly statuses: ReaderStatusStore;
  readonly events: EventFeed;
  readonly handoff: Handoff;
  readonly prompts: PromptStore;
  readonly deliveries: DeliveryStore;
}

export interface Stores {
  readonly keyring: Keyring;
  readonly secrets: SecretStore;
  readonly agents: AgentStore;
  readonly apiKeys: ApiKeyStore;
  readonly oidcClients: OidcClientStore;
  readonly audit: AuditLog;
  readonly trust: TrustSnapshots;
  /** The connection, when the store is Redis. Do not block it. */
  readonly redis?: Redis;
  openLive<O extends Outcome>(): Promise<LiveStores<O>>;
  close(): Promise<void>;
}

interface Backend {
  readonly registry: Table;
  readonly redis?: Redis;
  openLive(): Promise<{ table: Table; feed: Feed; pubSub?: PubSub; close: () => void }>;
}

function embeddedBackend(folder: string): Backend {
  return {
    registry: new FileTable(join(folder, 'registry.json')),
    async openLive() {
      const table = await JournalTable.open(join(folder, 'sessions.jsonl'));
      return { table, feed: table, close: table.close.bind(table) };
    },
  };
}

async function redisBackend(url: Secret, config: Config, logger: Logger): Promise<Backend> {
  const prefix = `${config.redisPrefix}:`;
  const redis = await connectRedis(url, logger, config);
  const table = new RedisTable(redis, prefix);
  return {
    registry: table,
    redis,
    async openLive() {
      const blocking = await connectRedis(url, silentLogger, config);
      const subscriber = await connectRedis(url, silentLogger, config).catch((error: unknown) => {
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

async function openBackend(config: Config, logger: Logger): Promise<Backend> {
  return config.redisUrl ? redisBackend(config.redisUrl, config, logger) : embeddedBackend(config.dataDir);
}

/** Redis when IDGATE_REDIS_URL is set, and otherwise the data folder. Throws a `StartupError` or a `ConfigError`. */
export async function openStores(
  config: Config,
  { logger = silentLogger, auditTags }: { logger?: Logger; auditTags?: object } = {},
): Promise<Stores> {
  if (!config.redisUrl) {
    await prepareDataFolder(config.dataDir);
  }
  const backend = await openBackend(config, logger);
  const { registry, redis } = backend;
  const { keyring, secrets } = await openSecrets(config, registry).catch((error: unknown) => {
    redis?.disconnect();
    throw error;
  });
  const audit = auditLogIn(config, redis, keyring, auditTags);
  let live: ReturnType<Backend['openLive']> | undefined;
  let handoff: Handoff | undefined;
  return {
    keyring,
    secrets,
    agents: new AgentStore(registry),
    apiKeys: new ApiKeyStore(registry),
    oidcClients: new OidcClientStore(registry, keyring),
    audit,
    trust: openTrustSnapshots(config, redis, logger, audit),
    redis,
    async openLive<O extends Outcome>() {
      const { table, feed, pubSub } = await (live ??= backend.openLive());
      const sessions = new SessionStore<O>(table, keyring, config);
      handoff ??= new Handoff(keyring, config.mdocHandoffTtlMs, pubSub);
      const deliveries = new DeliveryStore(table);
      const [statuses, prompts] = [new ReaderStatusStore(table), new PromptStore(table, keyring, handoff)];
      return { sessions, statuses, events: new EventFeed(feed), handoff, prompts, deliveries };
    },
    async close() {
      await audit.close().catch((err: unknown) => {
        logger.warn({ err }, 'The last audit records are not signed yet');
      });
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
export async function openAuditLog(config: Config): Promise<Pick<AuditLog, 'lines'> & { close(): void }> {
  const { redis } = await openBackend(config, silentLogger);
  return { lines: () => auditLogIn(config, redis).lines(), close: () => redis?.disconnect() };
}
