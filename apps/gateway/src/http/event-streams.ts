import { once } from 'node:events';
import type { Writable } from 'node:stream';
import type { EventHub } from '../event-hub.js';
import { inReach } from '../reach.js';
import { Refusal } from '../refusal.js';
import { within } from '../timing.js';
import { Slots } from './access/limits.js';
import type { Caller } from './caller.js';

const BATCH = 200;
const LIMITS = {
  streams: 1000,
  /** So that one caller cannot take them all. */
  streamsEach: 500,
  /** Below the idle limits of common proxies. */
  heartbeatMs: 15_000,
  /** How soon an idle stream notices that its key is revoked. No event is sent without asking first. */
  confirmMs: 1000,
  /** How long a client may leave a batch unread. */
  stallMs: 10_000,
};

export interface Subscription {
  readonly after?: string;
  readonly readerId?: string;
  readonly progress?: boolean;
}

const format = (event: { id: string; type: string }): string =>
  `id: ${event.id}\nevent: ${event.type}\ndata: ${JSON.stringify(event)}\n\n`;

const missedNotice = (id: string): string => {
  const event = { id, version: 1, time: new Date().toISOString(), type: 'events.missed' };
  return format(event);
};

/**
 * Server-sent events. Each client reads the store's feed from its own position, a batch at a time and no faster than it
 * takes them, so a slow one costs one batch of memory and holds up nobody.
 */
export class EventStreams {
  readonly #limits: typeof LIMITS;
  readonly #slots: Slots;
  #open = 0;

  constructor(
    private readonly hub: EventHub,
    limits: Partial<typeof LIMITS> = {},
  ) {
    this.#limits = { ...LIMITS, ...limits };
    this.#slots = new Slots(this.#limits.streamsEach);
  }

  /** Resolves when the stream has ended. Rejects only before `begin` has been called to start the response. */
  async serve(subscription: Subscription, caller: Caller, begin: () => Writable): Promise<void> {
    const start = await this.hub.feed.resume(subscription.after);
    if (this.#open >= this.#limits.streams) {
      throw new Refusal('unavailable', `This instance serves at most ${this.#limits.streams} event streams.`);
    }
    const release = this.#slots.take(caller.keyId);
    if (!release) {
      throw new Refusal('too-many-requests', `A credential can have ${this.#slots.each} event streams open at once.`);
    }
    this.#open++;
    const out = begin();
    // With an id from the start, a client that reconnects before its first event misses nothing.
    out.write(`retry: 1000\nid: ${start.after}\n\n${start.missed ? missedNotice(start.after) : ''}`);
    // Whatever stopped it, the client's remedy is the same: reconnect, and get the reason as a problem.
    await this.#follow({ ...subscription, after: start.after }, caller, out).catch(() => undefined);
    this.#open--;
    release();
    if (out.writableNeedDrain) {
      out.destroy();
    } else {
      out.end();
    }
  }

  async #follow(
    { after, readerId, progress }: Subscription & { after: string },
    caller: Caller,
    out: Writable,
  ): Promise<void> {
    const { feed } = this.hub;
    const news = { waiting: true, wake: (): void => undefined };
    const wake = (): void => {
      news.waiting = true;
      news.wake();
    };
    const stopListening = this.hub.listen(wake);
    caller.signal.addEventListener('abort', wake);
    const ticks = setInterval(wake, Math.min(this.#limits.confirmMs, this.#limits.heartbeatMs));
    try {
      for (let position = after, wroteAt = Date.now(); !caller.signal.aborted;) {
        if (!news.waiting) {
          await new Promise<void>((resolve) => (news.wake = resolve));
        }
        news.waiting = false;
        const events = await feed.after(position, BATCH);
        await caller.confirm();
        const behind = events.length === BATCH;
        const notice =
          behind && position !== after && (await feed.resume(position)).missed ? missedNotice(position) : '';
        const wanted = events.filter(
          (event) =>
            inReach(caller, event.group) &&
            event.readerId === (readerId ?? event.readerId) &&
            (progress === true || event.type !== 'session.progress'),
        );
        const text = notice + wanted.map(format).join('');
        position = events.at(-1)?.id ?? position;
        news.waiting ||= behind;
        if (text !== '' || Date.now() - wroteAt >= this.#limits.heartbeatMs) {
          wroteAt = Date.now();
          if (!out.write(text || `: heartbeat\nid: ${position}\n\n`)) {
            await within(this.#limits.stallMs, once(out, 'drain', { signal: caller.signal }));
          }
        }
      }
    } finally {
      clearInterval(ticks);
      stopListening();
    }
  }
}
