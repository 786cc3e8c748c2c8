import type { AuditLog, AuditRecord } from '../audit-log.js';
import { decode, tryDecode } from '../format.js';
import type { Redis } from './connect.js';

/** Returns the record that already has the id, or appends this one. KEYS[2] remembers its place in the stream. */
const APPEND_ONCE = `
local place = redis.call('GET', KEYS[2])
if place then return redis.call('XRANGE', KEYS[1], place, place)[1][2][2] end
redis.call('SET', KEYS[2], redis.call('XADD', KEYS[1], '*', 'record', ARGV[1]))
return false`;

/** Far longer than any writer takes between finding a session open and appending its outcome. */
const SETTLED_TTL_MS = 3_600_000;
const PAGE = 500;

/** A stream. It is as durable as the Redis server's own persistence is set to be. */
export class RedisAuditLog implements AuditLog {
  readonly #key: string;

  constructor(
    private readonly redis: Redis,
    prefix: string,
  ) {
    this.#key = `${prefix}audit`;
  }

  async append(record: AuditRecord): Promise<void> {
    await this.redis.xadd(this.#key, '*', 'record', JSON.stringify(record));
  }

  async appendOnce<R extends AuditRecord>(record: R): Promise<{ record: R; appended: boolean }> {
    const earlier = await this.redis.eval(APPEND_ONCE, 2, this.#key, this.#marker(record.id), JSON.stringify(record));
    return typeof earlier === 'string'
      ? { record: decode(earlier, 'An audit record') as R, appended: false }
      : { record, appended: true };
  }

  async settle(id: string): Promise<void> {
    await this.redis.pexpire(this.#marker(id), SETTLED_TTL_MS);
  }

  async *read(onDamaged?: (position: number) => void): AsyncGenerator<AuditRecord> {
    let position = 0;
    for (let from = '-', more = true; more;) {
      const page = await this.redis.xrange(this.#key, from, '+', 'COUNT', PAGE);
      for (const [id, [, text = '']] of page) {
        from = `(${id}`;
        position++;
        const record = tryDecode(text, 'An audit record');
        if (record) {
          yield record as AuditRecord;
        } else {
          onDamaged?.(position);
        }
      }
      more = page.length === PAGE;
    }
  }

  /** A write, because a replica and a server that is out of memory both still answer PING. */
  async check(): Promise<void> {
    await this.redis.set(`${this.#key}:probe`, '', 'PX', 1000);
  }

  #marker(id: string): string {
    return `${this.#key}:outcome:${id}`;
  }
}
