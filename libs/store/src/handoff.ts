import { randomUUID } from 'node:crypto';
import type { Keyring } from './keyring.js';

/** Messages between gateways, which reach those who listen now and are kept nowhere. */
export interface PubSub {
  subscribe(channel: string, onMessage: (message: string) => void): Promise<void>;
  /** Never fails. */
  unsubscribe(channel: string): void;
  /** Resolves with the number of listeners. */
  publish(channel: string, message: string): Promise<number>;
}

/** The holder answers from memory, so only one that has hung takes this long. */
const REPLY_MS = 2000;

const claimChannel = (id: string): string => `handoff:${id}`;
const ignore = (): undefined => undefined;

/**
 * Passes on what must not be stored. A value stays in the memory of the gateway that has it, for a few seconds. The
 * first to take it gets it, at whichever gateway. Nothing is written, because Redis would keep a deleted key in its
 * files.
 */
export class Handoff {
  readonly #held = new Map<string, { readonly value: unknown; readonly expiry: NodeJS.Timeout }>();

  constructor(
    private readonly keyring: Keyring,
    private readonly ttlMs: number,
    private readonly pubSub?: PubSub,
  ) {}

  /** Never fails: when other gateways cannot be heard, the value can still be taken here. */
  async hold(id: string, value: unknown, ttlMs = this.ttlMs): Promise<void> {
    this.#release(id);
    this.#held.set(id, { value, expiry: setTimeout(() => this.#release(id), ttlMs).unref() });
    const { pubSub } = this;
    await pubSub
      ?.subscribe(claimChannel(id), (replyChannel) => {
        const sealed = this.keyring.seal(`${replyChannel}:${id}`, { value: this.#release(id) });
        pubSub.publish(replyChannel, sealed).catch(ignore);
      })
      .catch(ignore);
  }

  /** `undefined` when the value has been taken, has expired, or cannot be reached. */
  async take(id: string): Promise<unknown> {
    return this.#release(id) ?? (this.pubSub && (await this.#claim(id, this.pubSub).catch(ignore)));
  }

  /** Forgets the value, if this process holds it. */
  drop(id: string): void {
    this.#release(id);
  }

  clear(): void {
    for (const id of this.#held.keys()) {
      this.#release(id);
    }
  }

  #release(id: string): unknown {
    const held = this.#held.get(id);
    if (held) {
      this.#held.delete(id);
      clearTimeout(held.expiry);
      this.pubSub?.unsubscribe(claimChannel(id));
    }
    return held?.value;
  }

  async #claim(id: string, pubSub: PubSub): Promise<unknown> {
    const replyChannel = `handoff-reply:${randomUUID()}`;
    let answer: (sealed?: string) => void = ignore;
    const reply = new Promise<string | undefined>((resolve) => (answer = resolve));
    const limit = setTimeout(answer, REPLY_MS);
    try {
      await pubSub.subscribe(replyChannel, answer);
      const holders = await pubSub.publish(claimChannel(id), replyChannel);
      const sealed = holders > 0 ? await reply : undefined;
      return sealed === undefined
        ? undefined
        : (this.keyring.open(`${replyChannel}:${id}`, sealed) as { value?: unknown } | undefined)?.value;
    } finally {
      clearTimeout(limit);
      pubSub.unsubscribe(replyChannel);
    }
  }
}
