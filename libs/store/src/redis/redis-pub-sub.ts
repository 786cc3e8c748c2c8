import type { PubSub } from '../handoff.js';
import type { Redis } from './connect.js';

export class RedisPubSub implements PubSub {
  readonly #listeners = new Map<string, (message: string) => void>();

  /** @param subscriber A connection of its own: one that subscribes can do nothing else. */
  constructor(
    private readonly redis: Redis,
    private readonly subscriber: Redis,
    private readonly prefix: string,
  ) {
    subscriber.on('message', (channel: string, message: string) => this.#listeners.get(channel)?.(message));
  }

  async subscribe(channel: string, onMessage: (message: string) => void): Promise<void> {
    this.#listeners.set(this.prefix + channel, onMessage);
    await this.subscriber.subscribe(this.prefix + channel);
  }

  unsubscribe(channel: string): void {
    this.#listeners.delete(this.prefix + channel);
    this.subscriber.unsubscribe(this.prefix + channel).catch(() => undefined);
  }

  publish(channel: string, message: string): Promise<number> {
    return this.redis.publish(this.prefix + channel, message);
  }
}
