import type { BusMessage } from '../bus/bus.js';
import { MemoryBus } from '../bus/memory-bus.js';

export interface Tapped extends BusMessage {
  readonly topic: string;
  readonly type: string;
}

/** A bus that records what is published, and can lose, repeat or alter it. */
export class TappedBus extends MemoryBus {
  readonly published: Tapped[] = [];
  /** What is delivered in place of each message. */
  meddle = (message: Tapped): Tapped[] => [message];

  override async publish(topic: string, message: BusMessage) {
    const tapped = { ...message, topic, type: message.headers.ce_type.replace('idgate.', '') };
    this.published.push(tapped);
    await this.inject(...this.meddle(tapped));
  }

  async inject(...messages: Omit<Tapped, 'type'>[]) {
    await Promise.all(messages.map(({ topic, key, headers, value }) => super.publish(topic, { key, headers, value })));
  }

  ofType(type: string) {
    return this.published.filter((message) => message.type === type);
  }
}

export function withData(message: Tapped, change: object): Tapped {
  return { ...message, value: Buffer.from(JSON.stringify({ ...JSON.parse(message.value.toString()), ...change })) };
}
