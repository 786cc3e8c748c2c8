import { Aborted } from '../../result/aborted.js';
import { deferred } from './waiting.js';

/** An mdoc sends a response, and perhaps its termination, unasked. */
const MAX_UNREAD_MESSAGES = 4;

/** Whole messages from a peer that can send at any time. One that arrived before the link ended is still delivered. */
export class Inbox {
  readonly #unread: Buffer[] = [];
  #failure?: Aborted;
  #changed = deferred();

  get ended(): boolean {
    return this.#failure !== undefined;
  }

  put(message: Buffer): void {
    if (this.#unread.length === MAX_UNREAD_MESSAGES) {
      this.end(new Aborted('device-error', 'it sends messages that were not asked for'));
    } else if (!this.ended) {
      this.#unread.push(message);
      this.#changed.resolve();
    }
  }

  /** The first cause stands. */
  end(failure: Aborted): void {
    this.#failure ??= failure;
    this.#changed.resolve();
  }

  /** Sends, and takes the next message. If sending fails, the peer may have said why before it left. */
  async exchange(send: () => Promise<void>): Promise<Buffer> {
    if (!this.ended) {
      send().catch((cause: unknown) => {
        this.end(new Aborted('device-lost', undefined, { cause }));
      });
    }
    for (;;) {
      const message = this.#unread.shift();
      if (message) {
        return message;
      }
      if (this.#failure) {
        throw this.#failure;
      }
      await (this.#changed = deferred()).promise;
    }
  }
}
