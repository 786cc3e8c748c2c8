import type { Redis } from '../redis/connect.js';
import type { TrustSnapshot } from './snapshot.js';
import { type Shelf, type SnapshotStorage, snapshotsKept } from './storage.js';

/** ARGV: the expected head, the new number, its manifest, how many to keep, and the digests with spaces between. */
const COMMIT = `
local key = KEYS[1]
if (redis.call('HGET', key, 'head') or '0') ~= ARGV[1] then return 0 end
for digest in string.gmatch(ARGV[5], '%S+') do
  if redis.call('HEXISTS', key, 'content:' .. digest) == 0 then return 0 end
end
redis.call('HSET', key, 'head', ARGV[2], 'manifest:' .. ARGV[2], ARGV[3], 'digests:' .. ARGV[2], ARGV[5])

local fields, numbers, named = redis.call('HKEYS', key), {}, {}
for _, field in ipairs(fields) do numbers[#numbers + 1] = string.match(field, '^manifest:(%d+)$') end
table.sort(numbers, function(a, b) return tonumber(a) > tonumber(b) end)
for rank, number in ipairs(numbers) do
  if rank > tonumber(ARGV[4]) then
    redis.call('HDEL', key, 'manifest:' .. number, 'digests:' .. number)
  else
    for digest in string.gmatch(redis.call('HGET', key, 'digests:' .. number) or '', '%S+') do named[digest] = true end
  end
end
for _, field in ipairs(fields) do
  local digest = string.match(field, '^content:(.+)$')
  if digest and not named[digest] then redis.call('HDEL', key, field) end
end
return 1`;

/** All snapshots live in one hash, so that an eviction or a failover takes all or nothing. */
export class RedisStorage implements SnapshotStorage {
  readonly #key: string;

  constructor(
    private readonly redis: Redis,
    prefix: string,
  ) {
    this.#key = `${prefix}:trust`;
  }

  async head(): Promise<number> {
    return Number(await this.redis.hget(this.#key, 'head'));
  }

  async numbers(): Promise<number[]> {
    const numbers = (await this.redis.hkeys(this.#key)).flatMap((field) => /^manifest:(\d+)$/.exec(field)?.[1] ?? []);
    return numbers.map(Number).sort((a, b) => a - b);
  }

  async manifest(number: number): Promise<string | undefined> {
    return (await this.redis.hget(this.#key, `manifest:${number}`)) ?? undefined;
  }

  async content(digest: string): Promise<Buffer | undefined> {
    return (await this.redis.hgetBuffer(this.#key, `content:${digest}`)) ?? undefined;
  }

  /** Also false if another worker's pruning took a content away in between; the caller's next try stores it again. */
  async commit(snapshot: TrustSnapshot, head: number): Promise<boolean> {
    const present = new Set(await this.redis.hkeys(this.#key));
    for (const { digest, bytes } of snapshot.contents.filter((content) => !present.has(`content:${content.digest}`))) {
      await this.redis.hset(this.#key, `content:${digest}`, bytes);
    }
    const digests = snapshot.contents.map(({ digest }) => digest).join(' ');
    return (
      (await this.redis.eval(
        COMMIT,
        1,
        this.#key,
        head,
        snapshot.number,
        snapshot.manifest,
        snapshotsKept(snapshot),
        digests,
      )) === 1
    );
  }

  statuses(shelf: Shelf = 'status'): Promise<string[]> {
    return this.redis.hvals(`${this.#key}-${shelf}`);
  }

  async putStatus(name: string, status: string | undefined, shelf: Shelf = 'status'): Promise<void> {
    const key = `${this.#key}-${shelf}`;
    await (status === undefined ? this.redis.hdel(key, name) : this.redis.hset(key, name, status));
  }
}
