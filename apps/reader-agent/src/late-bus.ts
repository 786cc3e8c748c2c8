import type { Bus, BusMessage, Subscriber, Subscription, TopicSpec } from '#messaging';

/** A bus that connects when it is first needed, and again if that failed: an agent may start before its broker. */
export class LateBus implements Bus {
  private connecting?: Promise<Bus>;
  private bus?: Bus;

  constructor(private readonly connect: () => Promise<Bus>) {}

  async ensureTopics(topics: readonly TopicSpec[]): Promise<void> {
    await (await this.connected()).ensureTopics(topics);
  }

  async deleteTopics(names: readonly string[]): Promise<void> {
    await (await this.connected()).deleteTopics(names);
  }

  /** Before the first subscription no answer could arrive, so the message is dropped, as by a broker that is away. */
  async publish(topic: string, message: BusMessage): Promise<void> {
    await this.bus?.publish(topic, message);
  }

  async subscribe(subscriber: Subscriber): Promise<Subscription> {
    const bus = await this.connected();
    const subscription = await bus.subscribe(subscriber);
    this.bus = bus;
    return subscription;
  }

  async close(): Promise<void> {
    await (await this.connecting?.catch(() => undefined))?.close();
  }

  private connected(): Promise<Bus> {
    return (this.connecting ??= this.connect().catch((error: unknown) => {
      this.connecting = undefined;
      throw error;
    }));
  }
}
