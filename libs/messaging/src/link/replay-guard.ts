/** About 10 MB: two minutes of 800 sessions a second. */
const MAX_REMEMBERED = 100_000;

/** Lets each signed event through once: an old one is refused by its time, and a recent one by its id. */
export class ReplayGuard {
  /** When each can be forgotten, the earliest first. */
  private readonly seen = new Map<string, number>();

  constructor(private readonly maxAgeMs: number) {}

  isFresh(time: number): boolean {
    return Math.abs(Date.now() - time) <= this.maxAgeMs;
  }

  has(id: string): boolean {
    return this.seen.has(id);
  }

  /** For an event that is authentic and fresh. */
  isFirst(id: string): boolean {
    const now = Date.now();
    for (const [old, expiry] of this.seen) {
      if (expiry >= now && this.seen.size < MAX_REMEMBERED) {
        break;
      }
      this.seen.delete(old);
    }
    if (this.seen.has(id)) {
      return false;
    }
    // An event dated as far ahead as is allowed stays fresh for twice the limit.
    this.seen.set(id, now + 2 * this.maxAgeMs);
    return true;
  }
}
