import type { Kafka } from 'kafkajs';
import { type Logger, StartupError } from '#runtime';
import type { Bus, BusMessage, Subscriber, Subscription, TopicSpec } from '../bus.js';
import type { KafkaOptions } from '../connect.js';
import { createClient, explainConnection, isRefusal, isTopicError, protocolError } from './client.js';
import { Outbox } from './outbox.js';
import { KafkaSubscription } from './subscription.js';
import { TopicAdmin } from './topic-admin.js';
import { Writer } from './writer.js';

export class KafkaBus implements Bus {
  private writer: Writer;
  private readonly topics: TopicAdmin;
  private readonly outbox: Outbox;
  private readonly subscriptions = new Set<KafkaSubscription>();
  private restoring?: Promise<boolean>;
  private failing = false;

  private constructor(
    private readonly kafka: Kafka,
    private readonly logger: Logger,
  ) {
    this.writer = new Writer(kafka);
    this.topics = new TopicAdmin(kafka);
    this.outbox = new Outbox({
      send: async (topicMessages) => {
        await this.writer.send(topicMessages);
        this.failing = false;
      },
      recover: (error) => this.recover(error),
    });
  }

  static async connect(options: KafkaOptions): Promise<KafkaBus> {
    const bus = new KafkaBus(createClient(options), options.logger);
    try {
      await bus.writer.connect();
      // A broker that wants SASL greets anyone, and hangs up only at the first real request.
      await bus.topics.probe();
      return bus;
    } catch (error) {
      await bus.close();
      throw new StartupError(explainConnection(error, options));
    }
  }

  ensureTopics(topics: readonly TopicSpec[]): Promise<void> {
    return this.topics.ensure(topics);
  }

  deleteTopics(names: readonly string[]): Promise<void> {
    return this.topics.delete(names);
  }

  publish(topic: string, message: BusMessage): Promise<void> {
    return this.outbox.publish(topic, message);
  }

  async subscribe(subscriber: Subscriber): Promise<Subscription> {
    const subscription = new KafkaSubscription(this.kafka, this.topics, subscriber, this.logger);
    this.subscriptions.add(subscription);
    await subscription.start();
    return subscription;
  }

  async close(): Promise<void> {
    await Promise.all([this.outbox.close(), ...[...this.subscriptions].map((subscription) => subscription.close())]);
    await this.writer.close();
  }

  private async recover(error: unknown): Promise<boolean> {
    if (isTopicError(error)) {
      this.restoring ??= this.restore().finally(() => (this.restoring = undefined));
      const renewed = await this.restoring.catch(() => false);
      if (renewed || protocolError(error) === 'UNKNOWN_TOPIC_OR_PARTITION') {
        return true;
      }
    }
    if (!this.failing) {
      this.failing = true;
      this.logger.warn({ err: error }, 'Kafka did not accept messages');
    }
    return !isRefusal(error);
  }

  /** Creates deleted topics again. If one stays away it takes a new producer, and says so. */
  private async restore(): Promise<boolean> {
    await this.topics.restore().catch(() => undefined);
    const former = this.writer;
    const gone = [...former.topics].filter((topic) => !this.topics.exists(topic));
    if (gone.length === 0) {
      return false;
    }
    this.logger.warn({ topics: gone }, 'Kafka no longer has these topics, or no longer shows them');
    const writer = new Writer(this.kafka);
    await writer.connect();
    this.writer = writer;
    await former.close();
    return true;
  }
}
