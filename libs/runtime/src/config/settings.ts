import { LOG_LEVELS } from '../logger.js';
import * as value from './values.js';

export interface Setting {
  readonly name: `IDGATE_${string}`;
  readonly parse: value.Parse<unknown>;
  /** As a user would write it. Without one, the setting is `undefined` when it is not set. */
  readonly default?: string;
  /** Keeps the value out of error messages. */
  readonly confidential?: true;
}

/** Every setting. Each has a row in docs/configuration.md, and a test holds the two together. */
export const SETTINGS = {
  dataDir: { name: 'IDGATE_DATA_DIR', parse: value.path, default: '~/.idgate' },
  logLevel: { name: 'IDGATE_LOG_LEVEL', parse: value.oneOf(LOG_LEVELS), default: 'info' },
  secret: { name: 'IDGATE_SECRET', parse: value.secret, confidential: true },
  secretFile: { name: 'IDGATE_SECRET_FILE', parse: value.path },

  kafkaBrokers: { name: 'IDGATE_KAFKA_BROKERS', parse: value.listOf(value.broker), confidential: true },
  topicPrefix: { name: 'IDGATE_TOPIC_PREFIX', parse: value.prefix, default: 'idgate' },
  redisUrl: { name: 'IDGATE_REDIS_URL', parse: value.redisUrl, confidential: true },
  redisPrefix: { name: 'IDGATE_REDIS_PREFIX', parse: value.prefix, default: 'idgate' },

  httpHost: { name: 'IDGATE_HTTP_HOST', parse: value.host, default: '127.0.0.1' },
  httpPort: { name: 'IDGATE_HTTP_PORT', parse: value.integer(0, 65_535), default: '8080' },

  profile: { name: 'IDGATE_PROFILE', parse: (text: string) => text.toLowerCase(), default: 'default' },
  readerProfiles: { name: 'IDGATE_READER_PROFILES', parse: value.readerProfiles },

  armedTtlMs: { name: 'IDGATE_ARMED_TTL', parse: value.duration('100ms', '1h'), default: '2m' },
  sessionTimeoutMs: { name: 'IDGATE_SESSION_TIMEOUT', parse: value.duration('100ms', '10m'), default: '60s' },
  dataTtlMs: { name: 'IDGATE_DATA_TTL', parse: value.duration('100ms', '24h'), default: '5m' },
  resultTtlMs: { name: 'IDGATE_RESULT_TTL', parse: value.duration('1s', '30d'), default: '24h' },

  mdocRequest: { name: 'IDGATE_MDOC_REQUEST', parse: (text: string) => text.toLowerCase(), default: 'identity' },
  mdocReaderRequests: { name: 'IDGATE_MDOC_READER_REQUESTS', parse: value.readerProfiles },
  mdocRequestsFile: { name: 'IDGATE_MDOC_REQUESTS_FILE', parse: value.path },
  mdocReaderKeyFile: { name: 'IDGATE_MDOC_READER_KEY_FILE', parse: value.path },
  mdocReaderChainFile: { name: 'IDGATE_MDOC_READER_CHAIN_FILE', parse: value.path },
  mdocSessionTimeoutMs: { name: 'IDGATE_MDOC_SESSION_TIMEOUT', parse: value.duration('100ms', '10m'), default: '6m' },
  mdocHandoffTtlMs: { name: 'IDGATE_MDOC_HANDOFF_TTL', parse: value.duration('100ms', '1m'), default: '5s' },

  trustSources: { name: 'IDGATE_TRUST_SOURCES', parse: value.path },
  trustFollowCrls: { name: 'IDGATE_TRUST_FOLLOW_CRLS', parse: value.flag, default: 'true' },
  trustCrlIntervalMs: { name: 'IDGATE_TRUST_CRL_INTERVAL', parse: value.duration('1s', '30d'), default: '1h' },
  trustAllowedAddresses: { name: 'IDGATE_TRUST_ALLOWED_ADDRESSES', parse: value.listOf(value.addressRange) },
  trustProxyResolves: { name: 'IDGATE_TRUST_PROXY_RESOLVES', parse: value.flag, default: 'false' },
  trustHttpPort: { name: 'IDGATE_TRUST_HTTP_PORT', parse: value.integer(0, 65_535), default: '8081' },
} as const satisfies Record<string, Setting>;

type ValueOf<S extends Setting> = ReturnType<S['parse']> | (S extends { default: string } ? never : undefined);

export type Config = { readonly [Key in keyof typeof SETTINGS]: ValueOf<(typeof SETTINGS)[Key]> };
