import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { decodeText } from '#pki';
import { type Config, ConfigError, MIN_SECRET_LENGTH, StartupError, createFileAtomic, errorCode } from '#runtime';
import { prepareDataFolder } from './embedded/folder.js';
import { decode, encode } from './format.js';
import { type Table, readAll } from './table/table.js';

const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/** The keys that derive from the one secret. */
export class Keyring {
  /** Tells one secret from another, and says nothing else about it. */
  readonly id: string;
  readonly #secret: string;
  readonly #personalKey: Buffer;

  constructor(secret: string) {
    this.#secret = secret;
    this.id = this.derive('check').toString('hex', 0, 8);
    this.#personalKey = this.derive('personal-data');
  }

  /** 32 bytes for one purpose, by HKDF-SHA-256. */
  derive(purpose: 'check' | 'personal-data' | 'gateway-identity'): Buffer {
    return Buffer.from(hkdfSync('sha256', this.#secret, '', `idgate/1/${purpose}`, 32));
  }

  /** AES-256-GCM. `place` is authenticated, so that one traveller's data cannot be moved to another's session. */
  seal(place: string, value: unknown): string {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv('aes-256-gcm', this.#personalKey, nonce).setAAD(Buffer.from(place));
    const sealed = Buffer.concat([nonce, cipher.update(JSON.stringify(value)), cipher.final(), cipher.getAuthTag()]);
    return encode({ secretId: this.id, sealed: sealed.toString('base64') });
  }

  open(place: string, text: string): unknown {
    const bytes = Buffer.from((decode(text, `The record ${place}`) as { sealed: string }).sealed, 'base64');
    const nonce = bytes.subarray(0, NONCE_BYTES);
    const decipher = createDecipheriv('aes-256-gcm', this.#personalKey, nonce, { authTagLength: TAG_BYTES });
    decipher.setAAD(Buffer.from(place)).setAuthTag(bytes.subarray(-TAG_BYTES));
    const plain = Buffer.concat([decipher.update(bytes.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()]);
    return JSON.parse(plain.toString());
  }
}

async function readSecretFile(path: string, what: string): Promise<string | undefined> {
  let secret: string;
  try {
    secret = decodeText(await readFile(path)).trim();
  } catch (error) {
    if (errorCode(error) === 'ENOENT') {
      return undefined;
    }
    throw new ConfigError(`Cannot read ${what} (${errorCode(error) ?? 'not text'})`);
  }
  if (secret.length < MIN_SECRET_LENGTH || /[\p{Cc}\uFFFD]/u.test(secret)) {
    throw new ConfigError(
      `The secret in ${what} must be one line of at least ${MIN_SECRET_LENGTH} characters; \`openssl rand -hex 32\` makes a good one`,
    );
  }
  return secret;
}

/** A secret is generated only for a store that has none yet: a new one could never match. */
async function findSecret(config: Config, storeIsNew: boolean): Promise<{ secret?: string; source: string }> {
  if (config.secret) {
    return { secret: config.secret.reveal(), source: 'IDGATE_SECRET' };
  }
  const path = config.secretFile ?? join(config.dataDir, 'secret');
  const source = config.secretFile ? `IDGATE_SECRET_FILE ${path}` : path;
  const secret = await readSecretFile(path, source);
  if (secret === undefined && config.secretFile) {
    throw new ConfigError(`${source} does not exist`);
  }
  if (secret !== undefined || !storeIsNew) {
    return { secret, source };
  }
  await prepareDataFolder(config.dataDir);
  await createFileAtomic(path, `${randomBytes(32).toString('hex')}\n`);
  return { secret: await readSecretFile(path, source), source };
}

/** The first process to open a store fixes its secret; any other must bring the same. */
export async function openKeyring(config: Config, table: Table): Promise<Keyring> {
  const storedId = async (): Promise<string | undefined> =>
    (await readAll<{ secretId: string }>(table, ['meta']))[0]?.secretId;
  const store = config.redisUrl ? 'the cluster in Redis' : 'the data folder';
  const remedy = 'Give that secret in IDGATE_SECRET or IDGATE_SECRET_FILE';

  const storeIsNew = (await storedId()) === undefined;
  const { secret, source } = await findSecret(config, storeIsNew);
  if (secret === undefined) {
    throw new StartupError(`There is no secret in ${source}, and ${store} was set up with one. ${remedy}`);
  }
  const keyring = new Keyring(secret);
  if (storeIsNew) {
    await table.commit([{ op: 'set', key: 'meta', value: encode({ secretId: keyring.id }) }], [['meta', undefined]]);
  }
  if ((await storedId()) !== keyring.id) {
    throw new StartupError(`The secret in ${source} differs from the one that ${store} was set up with. ${remedy}`);
  }
  return keyring;
}
