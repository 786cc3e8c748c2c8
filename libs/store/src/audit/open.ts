import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { decodeText } from '#pki';
import type { Config } from '#runtime';
import { unlessMissing } from '../embedded/file-table.js';
import { Keyring } from '../keyring.js';
import type { Redis } from '../redis/connect.js';
import { FileAuditStorage } from './file-storage.js';
import { AuditKeys, type DeriveKeys } from './keys.js';
import { AuditLog } from './log.js';
import { RedisAuditStorage } from './redis-storage.js';

const keysOf =
  (keyring: Keyring): DeriveKeys =>
  (purpose) =>
    keyring.all.map((keys) => keys.derive(purpose));

/** In Redis, or without `redis` in the data folder. Without a keyring it needs no secret, and signs nothing. */
export function auditLogIn(config: Config, redis: Redis | undefined, keyring?: Keyring, tags?: object): AuditLog {
  const storage = redis
    ? new RedisAuditStorage(redis, `${config.redisPrefix}:`)
    : new FileAuditStorage(join(config.dataDir, 'audit.jsonl'));
  return new AuditLog(storage, keyring && new AuditKeys(keysOf(keyring)), tags);
}

/** The keys of the configured secrets, with no store opened and nothing made. `undefined` when there is no secret. */
export async function openAuditKeys({ secret, formerSecrets, dataDir }: Config): Promise<AuditKeys | undefined> {
  const saved = secret ? undefined : await readFile(join(dataDir, 'secret')).catch(unlessMissing);
  const text = secret?.reveal() ?? (saved && decodeText(saved).trim());
  const former = formerSecrets?.map((each) => each.reveal());
  return text ? new AuditKeys(keysOf(new Keyring(text, former))) : undefined;
}
