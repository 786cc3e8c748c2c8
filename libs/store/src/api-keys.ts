import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import { decode, encode } from './format.js';
import { RETRY, type Table, readAll, untilCommitted } from './table/table.js';

export const SCOPES = ['sessions', 'personal-data', 'audit', 'admin'] as const;
export type Scope = (typeof SCOPES)[number];

/** What a credential may do, and where. */
export interface Grant {
  readonly scopes: readonly Scope[];
  /** The groups of readers to which it is limited. Without them, it reaches every reader. */
  readonly groups?: readonly string[];
}

/** Enough to verify documents and read them. */
export const DEFAULT_GRANT: Grant = { scopes: ['sessions', 'personal-data'] };

export interface ApiKey extends Grant {
  readonly id: string;
  readonly name: string;
  readonly createdAt: string;
  readonly revokedAt?: string;
}

interface StoredKey extends ApiKey {
  /** A token has 256 random bits, so a slow hash would add nothing. */
  readonly sha256: string;
}

export type Authentication =
  | { readonly key: ApiKey }
  | { readonly refused: 'malformed' | 'unknown' }
  | { readonly refused: 'revoked'; readonly keyId: string };

const TOKEN = /^idg_([0-9a-f]{12})_[0-9a-f]{64}$/;
const keyOf = (id: string): string => `api-key:${id}`;
const sha256 = (token: string): Buffer => createHash('sha256').update(token).digest();
const withoutHash = ({ id, name, scopes, groups, createdAt, revokedAt }: StoredKey): ApiKey => ({
  id,
  name,
  scopes,
  groups,
  createdAt,
  revokedAt,
});

export class ApiKeyStore {
  constructor(private readonly table: Table) {}

  /** The token is not kept, and cannot be had again. */
  create(name: string, { scopes, groups }: Grant = DEFAULT_GRANT): Promise<{ key: ApiKey; token: string }> {
    return untilCommitted(async () => {
      const id = randomBytes(6).toString('hex');
      const token = `idg_${id}_${randomBytes(32).toString('hex')}`;
      const key = { id, name, scopes, groups, createdAt: new Date().toISOString() };
      const committed = await this.table.commit(
        [
          { op: 'set', key: keyOf(id), value: encode({ ...key, sha256: sha256(token).toString('hex') }) },
          { op: 'index', index: 'api-keys', member: id, score: Date.now() },
        ],
        [[keyOf(id), undefined]],
      );
      return committed ? { key, token } : RETRY;
    });
  }

  /** Asks the store every time, so that a revocation counts at once. */
  async authenticate(token: string): Promise<Authentication> {
    const id = TOKEN.exec(token)?.[1];
    if (id === undefined) {
      return { refused: 'malformed' };
    }
    const [stored] = await readAll<StoredKey>(this.table, [keyOf(id)]);
    if (!stored || !timingSafeEqual(Buffer.from(stored.sha256, 'hex'), sha256(token))) {
      return { refused: 'unknown' };
    }
    return stored.revokedAt === undefined ? { key: withoutHash(stored) } : { refused: 'revoked', keyId: id };
  }

  async isActive(id: string): Promise<boolean> {
    const [stored] = await readAll<StoredKey>(this.table, [keyOf(id)]);
    return stored !== undefined && stored.revokedAt === undefined;
  }

  /** `undefined` when there is no such key, or it was revoked before. */
  revoke(id: string): Promise<ApiKey | undefined> {
    return untilCommitted(async () => {
      const [text] = await this.table.get(keyOf(id));
      const stored = text === undefined ? undefined : (decode(text, 'An API key') as StoredKey);
      if (!stored || stored.revokedAt !== undefined) {
        return undefined;
      }
      const revoked = { ...stored, revokedAt: new Date().toISOString() };
      const committed = await this.table.commit(
        [{ op: 'set', key: keyOf(id), value: encode(revoked) }],
        [[keyOf(id), text]],
      );
      return committed ? withoutHash(revoked) : RETRY;
    });
  }

  /** Oldest first, the revoked ones too. */
  async list(): Promise<ApiKey[]> {
    const ids = await this.table.members('api-keys');
    return (await readAll<StoredKey>(this.table, ids.map(keyOf))).map(withoutHash);
  }
}
