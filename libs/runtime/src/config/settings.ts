import { LOG_LEVELS } from '../logger.js';
import * as value from './values.js';
import { webhookSecret, webhooks } from './webhooks.js';

export interface Setting {
  readonly name: `IDGATE_${string}`;
  readonly parse: value.Parse<unknown>;
  /** As a user would write it. Without one, the setting is `undefined` when it is not set. */
  readonly default?: string;
  /** Keeps the value out of error messages, and lets it come from the file that `<name>_FILE` names. */
  readonly confidential?: true;
}

const SASL_MECHANISMS = ['scram-sha-512', 'scram-sha-256'] as const;
/** Public-key algorithms alone: with HMAC, whoever can verify a token can make one. */
const JWS_ALGORITHMS = [
  'RS256',
  'RS384',
  'RS512',
  'PS256',
  'PS384',
  'PS512',
  'ES256',
  'ES384',
  'ES512',
  'EdDSA',
  'Ed25519',
] as const;

/** Every setting. Each has a row in docs/configuration.md, and a test holds the two together. */
export const SETTINGS = {
  dataDir: { name: 'IDGATE_DATA_DIR', parse: value.path, default: '~/.idgate' },
  logLevel: { name: 'IDGATE_LOG_LEVEL', parse: value.oneOf(LOG_LEVELS), default: 'info' },
  secret: { name: 'IDGATE_SECRET', parse: value.secret, confidential: true },
  formerSecrets: { name: 'IDGATE_FORMER_SECRETS', parse: value.secrets, confidential: true },

  kafkaBrokers: { name: 'IDGATE_KAFKA_BROKERS', parse: value.listOf(value.broker), confidential: true },
  kafkaTls: { name: 'IDGATE_KAFKA_TLS', parse: value.flag },
  kafkaCaFile: { name: 'IDGATE_KAFKA_CA_FILE', parse: value.path },
  kafkaUsername: { name: 'IDGATE_KAFKA_USERNAME', parse: value.line },
  kafkaPassword: { name: 'IDGATE_KAFKA_PASSWORD', parse: value.password, confidential: true },
  kafkaMechanism: {
    name: 'IDGATE_KAFKA_SASL_MECHANISM',
    parse: value.oneOf(SASL_MECHANISMS),
    default: 'scram-sha-512',
  },
  topicPrefix: { name: 'IDGATE_TOPIC_PREFIX', parse: value.prefix, default: 'idgate' },
  redisUrl: { name: 'IDGATE_REDIS_URL', parse: value.redisUrl, confidential: true },
  redisPassword: { name: 'IDGATE_REDIS_PASSWORD', parse: value.password, confidential: true },
  redisCaFile: { name: 'IDGATE_REDIS_CA_FILE', parse: value.path },
  redisPrefix: { name: 'IDGATE_REDIS_PREFIX', parse: value.prefix, default: 'idgate' },

  workers: { name: 'IDGATE_WORKERS', parse: value.integer(1, 64), default: '1' },

  httpHost: { name: 'IDGATE_HTTP_HOST', parse: value.host, default: '127.0.0.1' },
  httpPort: { name: 'IDGATE_HTTP_PORT', parse: value.integer(0, 65_535), default: '8080' },
  httpCertFile: { name: 'IDGATE_HTTP_TLS_CERT_FILE', parse: value.path },
  httpKeyFile: { name: 'IDGATE_HTTP_TLS_KEY_FILE', parse: value.path },
  httpTrustedProxies: { name: 'IDGATE_HTTP_TRUSTED_PROXIES', parse: value.listOf(value.addressRange) },
  httpRateLimit: { name: 'IDGATE_HTTP_RATE_LIMIT', parse: value.integer(1, 1e9), default: '12000' },
  httpRefusalLimit: { name: 'IDGATE_HTTP_REFUSAL_LIMIT', parse: value.integer(1, 1e9), default: '60' },
  httpOpenLimit: { name: 'IDGATE_HTTP_OPEN_LIMIT', parse: value.integer(1, 1e6), default: '2000' },

  apiUrl: { name: 'IDGATE_API_URL', parse: value.line },
  apiKey: { name: 'IDGATE_API_KEY', parse: value.password, confidential: true },

  oidcIssuer: { name: 'IDGATE_OIDC_ISSUER', parse: value.issuer },
  oidcAudience: { name: 'IDGATE_OIDC_AUDIENCE', parse: value.line },
  oidcAlgorithms: {
    name: 'IDGATE_OIDC_ALGORITHMS',
    parse: value.listOf(value.oneOf(JWS_ALGORITHMS)),
    default: JWS_ALGORITHMS.join(','),
  },
  oidcScopeClaim: { name: 'IDGATE_OIDC_SCOPE_CLAIM', parse: value.line, default: 'scope' },
  oidcGroupsClaim: { name: 'IDGATE_OIDC_GROUPS_CLAIM', parse: value.line, default: 'idgate_groups' },

  profile: { name: 'IDGATE_PROFILE', parse: (text: string) => text.toLowerCase(), default: 'default' },
  readerProfiles: { name: 'IDGATE_READER_PROFILES', parse: value.readerProfiles },

  armedTtlMs: { name: 'IDGATE_ARMED_TTL', parse: value.duration('100ms', '1h'), default: '2m' },
  sessionTimeoutMs: { name: 'IDGATE_SESSION_TIMEOUT', parse: value.duration('100ms', '10m'), default: '60s' },
  dataTtlMs: { name: 'IDGATE_DATA_TTL', parse: value.duration('100ms', '24h'), default: '5m' },
  resultTtlMs: { name: 'IDGATE_RESULT_TTL', parse: value.duration('1s', '30d'), default: '24h' },
  maxSessions: { name: 'IDGATE_MAX_SESSIONS', parse: value.integer(1, 1e6), default: '500' },
  maxArmed: { name: 'IDGATE_MAX_ARMED', parse: value.integer(1, 1e6), default: '10000' },
  maxWaits: { name: 'IDGATE_MAX_WAITS', parse: value.integer(1, 1e6), default: '5000' },

  mdocRequest: { name: 'IDGATE_MDOC_REQUEST', parse: (text: string) => text.toLowerCase(), default: 'identity' },
  mdocReaderRequests: { name: 'IDGATE_MDOC_READER_REQUESTS', parse: value.readerProfiles },
  mdocRequestsFile: { name: 'IDGATE_MDOC_REQUESTS_FILE', parse: value.path },
  mdocReaderKeyFile: { name: 'IDGATE_MDOC_READER_KEY_FILE', parse: value.path },
  mdocReaderChainFile: { name: 'IDGATE_MDOC_READER_CHAIN_FILE', parse: value.path },
  mdocSessionTimeoutMs: { name: 'IDGATE_MDOC_SESSION_TIMEOUT', parse: value.duration('100ms', '10m'), default: '6m' },
  mdocHandoffTtlMs: { name: 'IDGATE_MDOC_HANDOFF_TTL', parse: value.duration('100ms', '1m'), default: '5s' },
  serverRetrievalFile: { name: 'IDGATE_SERVER_RETRIEVAL_FILE', parse: value.path },
  serverRetrievalProxyResolves: { name: 'IDGATE_SERVER_RETRIEVAL_PROXY_RESOLVES', parse: value.flag, default: 'false' },

  eidReaders: { name: 'IDGATE_EID_READERS', parse: value.listOf(value.line) },
  secretTimeoutMs: { name: 'IDGATE_PIN_TIMEOUT', parse: value.duration('100ms', '5m'), default: '2m' },
  terminalDir: { name: 'IDGATE_TERMINAL_DIR', parse: value.path },
  pkcs11Module: { name: 'IDGATE_PKCS11_MODULE', parse: value.path },
  pkcs11Token: { name: 'IDGATE_PKCS11_TOKEN', parse: value.line },
  pkcs11Pin: { name: 'IDGATE_PKCS11_PIN', parse: value.password, confidential: true },
  signatureTerminalFile: { name: 'IDGATE_SIGNATURE_TERMINAL_FILE', parse: value.path },

  auditCheckpointMs: { name: 'IDGATE_AUDIT_CHECKPOINT_INTERVAL', parse: value.duration('10ms', '5m'), default: '5s' },
  auditRetentionMs: { name: 'IDGATE_AUDIT_RETENTION', parse: value.duration('1d', '36500d') },
  auditPseudonymProfiles: {
    name: 'IDGATE_AUDIT_PSEUDONYM_PROFILES',
    parse: value.listOf((text) => text.toLowerCase()),
  },
  webhookUrls: { name: 'IDGATE_WEBHOOK_URLS', parse: webhooks, confidential: true },
  webhookSecrets: { name: 'IDGATE_WEBHOOK_SECRET', parse: value.listOf(webhookSecret), confidential: true },
  webhookGiveUpMs: { name: 'IDGATE_WEBHOOK_GIVE_UP', parse: value.duration('1s', '36500d'), default: '7d' },

  trustSources: { name: 'IDGATE_TRUST_SOURCES', parse: value.path },
  trustFollowCrls: { name: 'IDGATE_TRUST_FOLLOW_CRLS', parse: value.flag, default: 'true' },
  trustCrlIntervalMs: { name: 'IDGATE_TRUST_CRL_INTERVAL', parse: value.duration('1s', '30d'), default: '1h' },
  trustAllowedAddresses: { name: 'IDGATE_TRUST_ALLOWED_ADDRESSES', parse: value.listOf(value.addressRange) },
  trustProxyResolves: { name: 'IDGATE_TRUST_PROXY_RESOLVES', parse: value.flag, default: 'false' },
  trustHttpPort: { name: 'IDGATE_TRUST_HTTP_PORT', parse: value.integer(0, 65_535), default: '8081' },
} as const satisfies Record<string, Setting>;

type ValueOf<S extends Setting> = ReturnType<S['parse']> | (S extends { default: string } ? never : undefined);

export type Config = { readonly [Key in keyof typeof SETTINGS]: ValueOf<(typeof SETTINGS)[Key]> };
