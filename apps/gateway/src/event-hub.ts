import { unlessAborted } from '#protocols/transport';
import type { EventFeed, FeedEvent } from '#store';

/** Follows the store's feed once for the whole process, and tells whoever listens. */
export class EventHub {
  readonly #listeners = new Set<(event: FeedEvent) => void>();
  #position: string;

  constructor(
    readonly feed: EventFeed,
    position: string,
  ) {
    this.#position = position;
  }

  /** Returns how to stop listening. */
  listen(listener: (event: FeedEvent) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Runs until the signal is aborted or the store fails; called again, it goes on where it was. */
  async follow(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      await unlessAborted(signal, this.feed.changed(this.#position));
      for (const event of await this.feed.after(this.#position)) {
        this.#position = event.id;
        this.#listeners.forEach((listener) => {
          listener(event);
        });
      }
    }
  }
}
