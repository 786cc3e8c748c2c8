import {
  type Expectations,
  FEED_LENGTH,
  FEED_START,
  FEED_WAIT_MS,
  type Feed,
  type FeedEntry,
  type Range,
  type Table,
  type Write,
} from '../table/table.js';
import type { Redis } from './connect.js';

/** KEYS hold the expectations, with their values in ARGV ('' for none). The last ARGV is the commands, in JSON. */
const COMMIT = `
for i, key in ipairs(KEYS) do
  if (redis.call('GET', key) or '') ~= ARGV[i] then return 0 end
end
for _, command in ipairs(cjson.decode(ARGV[#ARGV])) do redis.call(unpack(command)) end
return 1`;

export class RedisTable implements Table {
  constructor(
    private readonly redis: Redis,
    private readonly prefix: string,
  ) {}

  async get(...keys: string[]): Promise<(string | undefined)[]> {
    const values = keys.length === 0 ? [] : await this.redis.mget(keys.map((key) => this.prefix + key));
    return values.map((value) => value ?? undefined);
  }

  members(index: string, { upTo, limit = -1, descending }: Range = {}): Promise<string[]> {
    return descending
      ? this.redis.zrevrangebyscore(this.prefix + index, upTo ?? '+inf', '-inf', 'LIMIT', 0, limit)
      : this.redis.zrangebyscore(this.prefix + index, '-inf', upTo ?? '+inf', 'LIMIT', 0, limit);
  }

  count(index: string): Promise<number> {
    return this.redis.zcard(this.prefix + index);
  }

  async commit(writes: readonly Write[], expectations: Expectations = []): Promise<boolean> {
    const keys = expectations.map(([key]) => this.prefix + key);
    const values = expectations.map(([, value]) => value ?? '');
    const commands = JSON.stringify(writes.map((write) => this.#command(write).map(String)));
    return (await this.redis.eval(COMMIT, keys.length, ...keys, ...values, commands)) === 1;
  }

  #command(write: Write): (string | number)[] {
    const { prefix } = this;
    switch (write.op) {
      case 'set': {
        // Relative, so that Redis's clock need not agree with ours.
        const expiry = write.expiresAt === undefined ? [] : ['PX', Math.max(1, write.expiresAt - Date.now())];
        return ['SET', prefix + write.key, write.value, ...expiry];
      }
      case 'delete':
        return ['DEL', prefix + write.key];
      case 'index':
        return ['ZADD', prefix + write.index, write.score, write.member];
      case 'rescore':
        return ['ZADD', prefix + write.index, 'XX', write.score, write.member];
      case 'unindex':
        return ['ZREM', prefix + write.index, write.member];
      case 'trim':
        return ['ZREMRANGEBYSCORE', prefix + write.index, '-inf', `(${write.below}`];
      case 'emit':
        return ['XADD', `${prefix}events`, 'MAXLEN', '~', FEED_LENGTH, '*', 'event', write.value];
    }
  }
}

export class RedisFeed implements Feed {
  readonly #key: string;

  /** @param blocking A connection of its own, because a blocking read holds up every other command. */
  constructor(
    private readonly redis: Redis,
    private readonly blocking: Redis,
    prefix: string,
  ) {
    this.#key = `${prefix}events`;
  }

  async after(id: string, limit: number): Promise<FeedEntry[]> {
    const entries = await this.redis.xrange(this.#key, `(${id}`, '+', 'COUNT', limit);
    return entries.map(([entryId, [, value = '']]) => ({ id: entryId, value }));
  }

  async bounds(): Promise<{ oldest: string; newest: string }> {
    const [[oldest], [newest]] = await Promise.all([
      this.redis.xrange(this.#key, '-', '+', 'COUNT', 1),
      this.redis.xrevrange(this.#key, '+', '-', 'COUNT', 1),
    ]);
    return { oldest: oldest?.[0] ?? FEED_START, newest: newest?.[0] ?? FEED_START };
  }

  async changed(id: string): Promise<void> {
    await this.blocking.xread('COUNT', 1, 'BLOCK', FEED_WAIT_MS, 'STREAMS', this.#key, id);
  }
}
