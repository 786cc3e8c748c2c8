// Limits for one gateway, in its memory. Whatever callers send, each table has a largest size.
import ipaddr from 'ipaddr.js';

const MINUTE_MS = 60_000;
const MAX_ENTRIES = 20_000;

/** Forgets the entry that was set longest ago. */
export class BoundedMap<V> extends Map<string, V> {
  constructor(private readonly capacity = MAX_ENTRIES) {
    super();
  }

  override set(key: string, value: V): this {
    this.delete(key);
    if (this.size >= this.capacity) {
      this.delete(this.keys().next().value ?? '');
    }
    return super.set(key, value);
  }
}

/** A token bucket for each name: a minute's worth can be spent at once, and comes back evenly. */
export class RateLimit {
  /** When each bucket will be full again. */
  readonly #fullAt: BoundedMap<number>;
  readonly #costMs: number;

  constructor(
    perMinute: number,
    private readonly now: () => number = () => performance.now(),
    capacity?: number,
  ) {
    this.#fullAt = new BoundedMap(capacity);
    this.#costMs = MINUTE_MS / perMinute;
  }

  /** Whole seconds until `name` may spend again; 0 when it may now. */
  wait(name: string): number {
    const spentMs = Math.max(0, (this.#fullAt.get(name) ?? 0) - this.now());
    return Math.max(0, Math.ceil(Math.round(spentMs + this.#costMs - MINUTE_MS) / 1000));
  }

  /** Like `wait`, and spends one when that is 0. */
  spend(name: string): number {
    const wait = this.wait(name);
    if (wait === 0) {
      this.#fullAt.set(name, Math.max(this.#fullAt.get(name) ?? 0, this.now()) + this.#costMs);
    }
    return wait;
  }
}

/** How many of something each name may have at once. */
export class Slots {
  readonly #taken = new Map<string, number>();

  constructor(readonly each: number) {}

  /** Returns how to give them back, or `undefined` when there are too few. */
  take(name: string, count = 1): (() => void) | undefined {
    const taken = this.#taken.get(name) ?? 0;
    if (taken + count > this.each) {
      return undefined;
    }
    this.#taken.set(name, taken + count);
    return () => {
      const left = (this.#taken.get(name) ?? count) - count;
      if (left > 0) {
        this.#taken.set(name, left);
      } else {
        this.#taken.delete(name);
      }
    };
  }
}

/** One IPv6 host has a whole /64 to choose its addresses from. */
export function networkOf(address: string): string {
  if (!ipaddr.isValid(address)) {
    return 'unknown';
  }
  const parsed = ipaddr.process(address);
  return parsed.kind() === 'ipv4' ? parsed.toString() : Buffer.from(parsed.toByteArray()).toString('hex', 0, 8);
}
