import {
  type Expectations,
  FEED_LENGTH,
  FEED_START,
  type FeedEntry,
  type Range,
  type Write,
  compareFeedIds,
} from '../table/table.js';

type Entry = Extract<Write, { op: 'set' }>;

/** The content of an embedded table. Whoever owns it keeps it on disk. */
export class MemoryState {
  readonly #entries = new Map<string, Entry>();
  readonly #indexes = new Map<string, Map<string, number>>();
  readonly #feed: FeedEntry[] = [];

  get(key: string): string | undefined {
    const entry = this.#entries.get(key);
    return entry && Date.now() < (entry.expiresAt ?? Infinity) ? entry.value : undefined;
  }

  holds(expectations: Expectations): boolean {
    return expectations.every(([key, value]) => this.get(key) === value);
  }

  members(index: string, { upTo = Infinity, limit, descending }: Range = {}): string[] {
    const ordered = [...(this.#indexes.get(index) ?? [])]
      .filter(([, score]) => score <= upTo)
      .sort(([a, aScore], [b, bScore]) => aScore - bScore || (a < b ? -1 : 1));
    return (descending ? ordered.reverse() : ordered).slice(0, limit).map(([member]) => member);
  }

  count(index: string): number {
    return this.#indexes.get(index)?.size ?? 0;
  }

  feedAfter(id: string, limit: number): FeedEntry[] {
    const start = this.#feed.findLastIndex((entry) => compareFeedIds(entry.id, id) <= 0) + 1;
    return this.#feed.slice(start, start + limit);
  }

  feedBounds(): { oldest: string; newest: string } {
    return { oldest: this.#feed[0]?.id ?? FEED_START, newest: this.#feed.at(-1)?.id ?? FEED_START };
  }

  apply(write: Write): void {
    switch (write.op) {
      case 'set':
        this.#entries.set(write.key, write);
        break;
      case 'delete':
        this.#entries.delete(write.key);
        break;
      case 'index':
        this.#index(write.index).set(write.member, write.score);
        break;
      case 'rescore':
        if (this.#index(write.index).has(write.member)) {
          this.#index(write.index).set(write.member, write.score);
        }
        break;
      case 'unindex':
        this.#index(write.index).delete(write.member);
        break;
      case 'trim':
        this.#trim(this.#index(write.index), write.below);
        break;
      case 'emit':
        this.#feed.push({ id: write.id ?? FEED_START, value: write.value });
    }
  }

  /** Frees what has expired. */
  purge(): void {
    const now = Date.now();
    for (const { key, expiresAt = Infinity } of this.#entries.values()) {
      if (expiresAt <= now) {
        this.#entries.delete(key);
      }
    }
    this.#feed.splice(0, this.#feed.length - FEED_LENGTH);
  }

  /** Writes that rebuild all of this state but its volatile values. */
  *snapshot(): Generator<Write> {
    this.purge();
    yield* [...this.#entries.values()].filter(({ volatile }) => !volatile);
    for (const [index, members] of this.#indexes) {
      for (const [member, score] of members) {
        yield { op: 'index', index, member, score };
      }
    }
    yield* this.#feed.map((entry) => ({ op: 'emit' as const, ...entry }));
  }

  #index(name: string): Map<string, number> {
    const index = this.#indexes.get(name) ?? new Map<string, number>();
    this.#indexes.set(name, index);
    return index;
  }

  /** Only indexes by time of creation are trimmed, so the oldest members come first. */
  #trim(index: Map<string, number>, below: number): void {
    for (const [member, score] of index) {
      if (score >= below) {
        return;
      }
      index.delete(member);
    }
  }
}
