export type { Agent, AgentStore, Reader } from './agents.js';
export {
  type ApiKey,
  type ApiKeyStore,
  type Authentication,
  DEFAULT_GRANT,
  type Grant,
  SCOPES,
  type Scope,
} from './api-keys.js';
export * from './audit/index.js';
export { prepareDataFolder } from './embedded/folder.js';
export type { EventFeed, FeedEvent, ReaderState } from './events.js';
export { ConflictError } from './format.js';
export type { Handoff } from './handoff.js';
export type { Keyring, SecretKeys } from './keyring.js';
export { type LiveStores, type Stores, openAuditLog, openStores } from './open.js';
export type { Prompt, PromptStore } from './prompts.js';
export type { ReaderStatusStore } from './reader-status.js';
export { type Redis, connectRedis } from './redis/connect.js';
export type { Rotation } from './secrets.js';
export type { Session, SessionStore } from './sessions.js';
export * from './trust/index.js';
export type { OidcClient, OidcClientStore } from './oidc-clients.js';
