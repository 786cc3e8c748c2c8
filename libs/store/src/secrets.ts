// Which secret is in use. The store decides that, not a process's settings: in a rolling restart, a gateway that has
// the new secret must not seal with it while another still lacks it.
import { randomBytes, randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { type Config, ConfigError, MIN_SECRET_LENGTH, StartupError, createFileAtomic, readTextFile } from '#runtime';
import { prepareDataFolder } from './embedded/folder.js';
import { ConflictError, decode, encode } from './format.js';
import { Keyring, type SecretKeys } from './keyring.js';
import { RETRY, type Table, readAll, untilCommitted } from './table/table.js';

/** The gateway's next public key, signed with the one before. */
export interface Succession {
  readonly publicKey: string;
  readonly signature: string;
}

export interface Rotation {
  readonly formerSecretId: string;
  readonly secretId: string;
  readonly at: string;
  readonly succession: Succession;
}

interface Meta {
  readonly secretId: string;
  readonly rotations?: readonly Rotation[];
}

interface Holder {
  readonly host: string;
  readonly secretIds: readonly string[];
}

/** How long after its last word a gateway of a cluster counts as running. */
const HOLDER_TTL_MS = 15_000;
const HOLDERS = 'gateways';
/** The link carries every succession to the agents, and has room for this many. */
const MAX_ROTATIONS = 256;
const REMEDY = 'Give that secret in IDGATE_SECRET or IDGATE_SECRET_FILE, or during a rotation in IDGATE_FORMER_SECRETS';

const holderKey = (id: string): string => `gateway:${id}`;

export class SecretStore {
  /** A data folder has one gateway at a time, and each takes the place of the last. */
  readonly #holderId: string;
  #rotations: readonly Rotation[] = [];
  #announcedAt?: number;

  constructor(
    private readonly table: Table,
    private readonly keyring: Keyring,
    private readonly shared: boolean,
  ) {
    this.#holderId = shared ? randomUUID() : 'embedded';
  }

  /** Oldest first, as of the last `refresh`. The last one led to the keyring's current secret. */
  get rotations(): readonly Rotation[] {
    return this.#rotations;
  }

  /** Makes the keyring follow the store. Throws a `StartupError` when this process lacks the secret in use. */
  async refresh(): Promise<void> {
    const [meta] = await readAll<Meta>(this.table, ['meta']);
    // A store that has lost its data, or an answer that a later one has overtaken, does not undo a rotation.
    if (!meta || (meta.rotations ?? []).length < this.#rotations.length) {
      return;
    }
    if (!this.keyring.use(meta.secretId)) {
      const store = this.shared ? 'the cluster in Redis' : 'the data folder';
      throw new StartupError(
        `The secret in IDGATE_SECRET, or else in the data folder, differs from the one that ${store} uses (${meta.secretId}). ${REMEDY}`,
      );
    }
    this.#rotations = meta.rotations ?? [];
  }

  /** For a gateway to call every second or so: says which secrets it holds, so that no rotation leaves it behind. */
  async announce(): Promise<void> {
    const now = Date.now();
    if (this.#announcedAt !== undefined && (!this.shared || now - this.#announcedAt < HOLDER_TTL_MS / 5)) {
      return;
    }
    const value = encode({ host: hostname(), secretIds: this.keyring.all.map(({ id }) => id) });
    await this.table.commit([
      { op: 'set', key: holderKey(this.#holderId), value, expiresAt: this.shared ? now + HOLDER_TTL_MS : undefined },
      { op: 'index', index: HOLDERS, member: this.#holderId, score: now },
      { op: 'trim', index: HOLDERS, below: now - 4 * HOLDER_TTL_MS },
    ]);
    this.#announcedAt = now;
  }

  async withdraw(): Promise<void> {
    if (this.#announcedAt !== undefined) {
      this.#announcedAt = undefined;
      await this.table.commit([{ op: 'delete', key: holderKey(this.#holderId) }]);
    }
  }

  /** Puts the newest secret to use. `undefined` when it is in use already. Throws a `ConflictError`. */
  rotate(endorse: (former: SecretKeys, next: SecretKeys) => Succession): Promise<Rotation | undefined> {
    return untilCommitted(async () => {
      const [text = ''] = await this.table.get('meta');
      const meta = decode(text, 'The record meta') as Meta;
      await this.refresh();
      const { current, newest } = this.keyring;
      if (current === newest) {
        return undefined;
      }
      await this.#checkRotationTo(newest.id);
      const at = new Date().toISOString();
      const rotation = { formerSecretId: current.id, secretId: newest.id, at, succession: endorse(current, newest) };
      const value = encode({ ...meta, secretId: newest.id, rotations: [...this.#rotations, rotation] });
      if (!(await this.table.commit([{ op: 'set', key: 'meta', value }], [['meta', text]]))) {
        return RETRY;
      }
      await this.refresh();
      return rotation;
    });
  }

  async #checkRotationTo(id: string): Promise<void> {
    // With a loop in the successions, an agent could be led back to a key that was given up.
    if (this.#rotations.some(({ formerSecretId }) => formerSecretId === id)) {
      throw new ConflictError('IDGATE_SECRET has been in use before. Rotate to a new secret', id);
    }
    if (this.#rotations.length >= MAX_ROTATIONS) {
      throw new ConflictError(`A store takes at most ${MAX_ROTATIONS} rotations`, id);
    }
    const holders = await readAll<Holder>(this.table, (await this.table.members(HOLDERS)).map(holderKey));
    const hosts = holders.filter(({ secretIds }) => !secretIds.includes(id)).map(({ host }) => host);
    if (hosts.length > 0) {
      throw new ConflictError(
        `The gateway on ${hosts.join(', ')} lacks the new secret. Restart it with IDGATE_SECRET and IDGATE_FORMER_SECRETS first`,
        id,
      );
    }
  }
}

/** A secret is generated only for a store that has none yet: a new one could never match. */
async function secretInDataFolder({ dataDir, redisUrl }: Config, storeIsNew: boolean): Promise<string> {
  const path = join(dataDir, 'secret');
  if (!existsSync(path)) {
    if (!storeIsNew) {
      const store = redisUrl ? 'the cluster in Redis' : 'the data folder';
      throw new StartupError(`There is no secret in ${path}, and ${store} was set up with one. ${REMEDY}`);
    }
    await prepareDataFolder(dataDir);
    await createFileAtomic(path, `${randomBytes(32).toString('hex')}\n`);
  }
  const secret = readTextFile('IDGATE_DATA_DIR/secret', path);
  if (secret.length < MIN_SECRET_LENGTH || /[\p{Cc}\uFFFD]/u.test(secret)) {
    throw new ConfigError(`The secret in ${path} must be one line of at least ${MIN_SECRET_LENGTH} characters`);
  }
  return secret;
}

/** The first process to open a store fixes its secret; any other must hold the one in use. */
export async function openSecrets(config: Config, table: Table): Promise<{ keyring: Keyring; secrets: SecretStore }> {
  const storeIsNew = (await table.get('meta'))[0] === undefined;
  const secret = config.secret?.reveal() ?? (await secretInDataFolder(config, storeIsNew));
  const keyring = new Keyring(
    secret,
    config.formerSecrets?.map((each) => each.reveal()),
  );
  if (storeIsNew) {
    await table.commit([{ op: 'set', key: 'meta', value: encode({ secretId: keyring.id }) }], [['meta', undefined]]);
  }
  const secrets = new SecretStore(table, keyring, config.redisUrl !== undefined);
  await secrets.refresh();
  return { keyring, secrets };
}
