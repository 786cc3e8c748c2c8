import { decode, encode } from './format.js';
import { FEED_START, type Feed, type Write, compareFeedIds } from './table/table.js';

export type ReaderState = 'idle' | 'card-present' | 'reading' | 'offline';

/** Never personal data. */
export type EventBody = { readonly readerId: string; readonly group?: string } & (
  | { readonly type: 'session.armed' | 'session.reading' | 'session.answered'; readonly sessionId: string }
  | { readonly type: 'session.needs'; readonly sessionId: string; readonly secret: string }
  | { readonly type: 'session.progress'; readonly sessionId: string; readonly step: string }
  | { readonly type: 'session.ended'; readonly sessionId: string; readonly verdict: string; readonly reason?: string }
  | { readonly type: 'reader.status'; readonly state: ReaderState }
);

export type FeedEvent = EventBody & { readonly version: 1; readonly id: string; readonly time: string };

/** An event is committed together with the change that it tells of. */
export function emit(event: EventBody): Write {
  return { op: 'emit', value: encode({ time: new Date().toISOString(), ...event }) };
}

/** What has happened lately, in one order for every gateway. */
export class EventFeed {
  constructor(private readonly feed: Feed) {}

  async after(id: string, limit = 200): Promise<FeedEvent[]> {
    const entries = await this.feed.after(id, limit);
    return entries.map((entry) => ({ id: entry.id, ...decode(entry.value, 'An event') }) as FeedEvent);
  }

  /** Where a reader that has seen `id` goes on, and whether it may have missed events. By default, from now. */
  async resume(id?: string): Promise<{ after: string; missed: boolean }> {
    const { oldest, newest } = await this.feed.bounds();
    if (id === undefined || compareFeedIds(id, newest) > 0) {
      return { after: newest, missed: id !== undefined };
    }
    return { after: id, missed: id !== FEED_START && compareFeedIds(id, oldest) < 0 };
  }

  /** Resolves when there may be an event after `id`, and within a second in any case. For one caller in a process. */
  changed(id: string): Promise<void> {
    return this.feed.changed(id);
  }
}
