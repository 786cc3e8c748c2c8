import { type Logger, silentLogger } from '#runtime';
import {
  type Bus,
  type BusMessage,
  type Delivery,
  type Subscriber,
  type Subscription,
  type TopicSpec,
  checkedSize,
} from './bus.js';

interface Topic {
  readonly partitions: number;
  /** By group. A subscriber without one is a group of its own. */
  readonly groups: Map<string | Subscriber, Subscriber[]>;
}

function partitionOf(key: string, partitions: number): number {
  return Buffer.from(key).reduce((hash, byte) => (hash * 31 + byte) >>> 0, 0) % partitions;
}

const ownerOf = (members: readonly Subscriber[], partition: number): Subscriber | undefined =>
  members[partition % members.length];

/** The bus of embedded mode. It keeps nothing: a message reaches those who are subscribed when its turn comes. */
export class MemoryBus implements Bus {
  private readonly topics = new Map<string, Topic>();
  private readonly kept = new WeakMap<Subscriber, Set<Delivery>>();
  private closed = false;

  constructor(private readonly logger: Logger = silentLogger) {}

  ensureTopics(topics: readonly TopicSpec[]): Promise<void> {
    for (const { name, partitions } of topics) {
      this.topics.set(name, this.topics.get(name) ?? { partitions, groups: new Map() });
    }
    return Promise.resolve();
  }

  deleteTopics(names: readonly string[]): Promise<void> {
    names.forEach((name) => this.topics.delete(name));
    return Promise.resolve();
  }

  async publish(name: string, message: BusMessage): Promise<void> {
    checkedSize(message);
    const { partitions, groups } = this.topic(name);
    const partition = partitionOf(message.key, partitions);
    // A turn of the event loop for each message, so that a session cannot starve timers and sockets.
    await new Promise((resolve) => setImmediate(resolve));
    for (const members of groups.values()) {
      this.deliver(members, { ...message, partition });
    }
  }

  async subscribe(subscriber: Subscriber): Promise<Subscription> {
    const topic = this.topic(subscriber.topic);
    const group = subscriber.group ?? subscriber;
    const before = topic.groups.get(group) ?? [];
    this.rebalance(topic, group, [...before, subscriber]);
    const subscription = {
      connected: true,
      close: (): Promise<void> => {
        subscription.connected = false;
        const others = (topic.groups.get(group) ?? []).filter((member) => member !== subscriber);
        this.rebalance(topic, group, others);
        return Promise.resolve();
      },
    };
    return Promise.resolve(subscription);
  }

  close(): Promise<void> {
    this.closed = true;
    this.topics.forEach(({ groups }) => {
      groups.clear();
    });
    return Promise.resolve();
  }

  private deliver(members: readonly Subscriber[], delivery: Delivery): void {
    const owner = ownerOf(members, delivery.partition);
    try {
      owner?.onMessage(delivery, () => {
        const kept = (this.kept.get(owner) ?? new Set()).add(delivery);
        this.kept.set(owner, kept);
        return () => void kept.delete(delivery);
      });
    } catch (error) {
      this.logger.error({ err: error, topic: owner?.topic }, 'A message could not be handled, and is skipped');
    }
  }

  private rebalance({ partitions, groups }: Topic, group: string | Subscriber, members: Subscriber[]): void {
    const before = groups.get(group) ?? [];
    groups.set(group, members);
    if (members.length === 0) {
      groups.delete(group);
    }
    for (const member of members) {
      const lost = [...Array(partitions).keys()].filter(
        (partition) => ownerOf(before, partition) === member && ownerOf(members, partition) !== member,
      );
      if (lost.length > 0) {
        member.onPartitionsLost?.(lost);
      }
    }
    for (const member of before) {
      for (const delivery of this.kept.get(member) ?? []) {
        if (ownerOf(members, delivery.partition) !== member) {
          this.kept.get(member)?.delete(delivery);
          this.deliver(members, delivery);
        }
      }
    }
  }

  private topic(name: string): Topic {
    const topic = this.topics.get(name);
    if (this.closed || !topic) {
      throw new Error(this.closed ? 'The bus is closed' : `There is no topic ${name}`);
    }
    return topic;
  }
}
