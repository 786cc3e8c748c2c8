import kafkajs, { type Kafka, type Producer } from 'kafkajs';
import { isTopicError } from './client.js';
import type { TopicBatch } from './outbox.js';

const ALL_REPLICAS = -1;

/**
 * One kafkajs producer. It asks about every topic that it has ever written to, and fails for all of them once one is
 * gone (tulios/kafkajs#1622). Only a new producer forgets.
 */
export class Writer {
  /** The topics that it asks about. */
  readonly topics = new Set<string>();
  private readonly producer: Producer;
  private readonly sending = new Set<Promise<unknown>>();

  constructor(kafka: Kafka) {
    // Not idempotent: the outbox keeps the order, and receivers drop duplicates anyway. After a send of unknown
    // fate kafkajs would reuse its sequence numbers, and the broker would take the next messages for duplicates.
    this.producer = kafka.producer({
      allowAutoTopicCreation: false,
      createPartitioner: kafkajs.Partitioners.DefaultPartitioner,
      retry: { retries: 1 },
    });
  }

  connect(): Promise<void> {
    return this.producer.connect();
  }

  async send(topicMessages: TopicBatch[]): Promise<void> {
    const added = topicMessages.map(({ topic }) => topic).filter((topic) => !this.topics.has(topic));
    const sent = this.producer.sendBatch({ acks: ALL_REPLICAS, timeout: 10_000, topicMessages });
    this.sending.add(sent);
    try {
      await sent;
      added.forEach((topic) => this.topics.add(topic));
    } catch (error) {
      // It keeps a new topic unless the broker has refused that (tulios/kafkajs#1759).
      if (!isTopicError(error)) {
        added.forEach((topic) => this.topics.add(topic));
      }
      throw error;
    } finally {
      this.sending.delete(sent);
    }
  }

  /** A send that is cut off would connect again, so it waits for them. */
  async close(): Promise<void> {
    await Promise.allSettled(this.sending);
    await this.producer.disconnect().catch(() => undefined);
  }
}
