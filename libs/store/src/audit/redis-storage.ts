import type { Redis } from '../redis/connect.js';
import type { Addition, AuditStorage, LogEnd } from './storage.js';

/**
 * Appends if the stream KEYS[1] still ends with the id ARGV[1]. Then come three values for each line: its id, the line,
 * and the index in KEYS of the key that remembers its place, or 0.
 */
const EXTEND = `
local last = redis.call('XREVRANGE', KEYS[1], '+', '-', 'COUNT', 1)[1]
if (last and last[1] or '') ~= ARGV[1] then return 0 end
for i = 2, #ARGV, 3 do
  redis.call('XADD', KEYS[1], ARGV[i], 'record', ARGV[i + 1])
  local marker = KEYS[tonumber(ARGV[i + 2])]
  if marker then redis.call('SET', marker, ARGV[i]) end
end
return 1`;

/** Far longer than any writer takes between finding a session open and appending its outcome. */
const SETTLED_TTL_MS = 3_600_000;
const PAGE = 500;
const FIRST_PAGE = 4;

type Page = [id: string, fields: string[]][];

/** A stream whose ids are `<seq>-0` for a record and `<seq>-1` for a checkpoint. It is as durable as Redis is set to be. */
export class RedisAuditStorage implements AuditStorage {
  readonly #key: string;

  constructor(
    private readonly redis: Redis,
    prefix: string,
  ) {
    this.#key = `${prefix}audit`;
  }

  async extend(plan: (end: LogEnd) => Promise<readonly Addition[]>): Promise<boolean> {
    const last = await this.redis.xrevrange(this.#key, '+', '-', 'COUNT', FIRST_PAGE);
    const additions = await plan({ newestFirst: () => this.#backward(last), standing: (ids) => this.#find(ids) });
    if (additions.length === 0) {
      return true;
    }
    const keys = [this.#key];
    const values = additions.flatMap(({ line, seq, isCheckpoint, once }) => [
      `${seq}-${isCheckpoint ? 1 : 0}`,
      line,
      once === undefined ? 0 : keys.push(this.#marker(once)),
    ]);
    return (await this.redis.eval(EXTEND, keys.length, ...keys, last[0]?.[0] ?? '', ...values)) === 1;
  }

  async *lines(from = 0): AsyncGenerator<string> {
    for (let start = `${from}-0`, count = FIRST_PAGE; ; count = Math.min(count * 8, PAGE)) {
      const page = await this.redis.xrange(this.#key, start, '+', 'COUNT', count);
      for (const [id, [, line = '']] of page) {
        start = `(${id}`;
        yield line;
      }
      if (page.length < count) {
        return;
      }
    }
  }

  async trim(before: number): Promise<void> {
    // In steps first, because one command that frees a day's records would hold up every session.
    let deleted: unknown;
    do {
      deleted = await this.redis.call('XTRIM', this.#key, 'MINID', '~', `${before}-0`);
    } while (deleted !== 0);
    await this.redis.call('XTRIM', this.#key, 'MINID', `${before}-0`);
  }

  async settle(id: string): Promise<void> {
    await this.redis.pexpire(this.#marker(id), SETTLED_TTL_MS);
  }

  /** A write, because a replica and a server that is out of memory both still answer PING. */
  async check(): Promise<void> {
    await this.redis.set(`${this.#key}:probe`, '', 'PX', 1000);
  }

  async *#backward(first: Page): AsyncGenerator<string> {
    for (let page = first, count = FIRST_PAGE; ;) {
      yield* page.map(([, [, line = '']]) => line);
      if (page.length < count) {
        return;
      }
      count = Math.min(count * 8, PAGE);
      page = await this.redis.xrevrange(this.#key, `(${page.at(-1)?.[0] ?? ''}`, '-', 'COUNT', count);
    }
  }

  async #find(ids: readonly string[]): Promise<Map<string, string>> {
    const places = await this.redis.mget(ids.map((id) => this.#marker(id)));
    const standing = new Map<string, string>();
    for (const [i, place] of places.entries()) {
      const line = place === null ? undefined : (await this.redis.xrange(this.#key, place, place))[0]?.[1][1];
      if (line !== undefined) {
        standing.set(ids[i] ?? '', line);
      }
    }
    return standing;
  }

  #marker(id: string): string {
    return `${this.#key}:outcome:${id}`;
  }
}
