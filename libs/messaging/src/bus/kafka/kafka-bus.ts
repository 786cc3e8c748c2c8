import kafkajs, { type Kafka, type Producer } from 'kafkajs';
import { type Logger, StartupError } from '#runtime';
import type { Bus, BusMessage, Subscriber, Subscription, TopicSpec } from '../bus.js';
import type { KafkaOptions } from '../connect.js';
import { createClient, explainConnection, isRefusal, protocolError } from './client.js';
import { Outbox } from './outbox.js';
import { KafkaSubscription } from './subscription.js';
import { TopicAdmin } from './topic-admin.js';

const ALL_REPLICAS = -1;

export class KafkaBus implements Bus {
  private readonly producer: Producer;
  private readonly topics: TopicAdmin;
  private readonly outbox: Outbox;
  private readonly subscriptions = new Set<KafkaSubscription>();
  private restoring?: Promise<void>;
  private failing = false;

  private constructor(
    private readonly kafka: Kafka,
    private readonly logger: Logger,
  ) {
    // Not idempotent: the outbox keeps the order, and receivers drop duplicates anyway. After a send of unknown
    // fate kafkajs would reuse its sequence numbers, and the broker would take the next messages for duplicates.
    this.producer = kafka.producer({
      allowAutoTopicCreation: false,
      createPartitioner: kafkajs.Partitioners.DefaultPartitioner,
      retry: { retries: 1 },
    });
    this.topics = new TopicAdmin(kafka);
    this.outbox = new Outbox({
      send: async (topicMessages) => {
        await this.producer.sendBatch({ acks: ALL_REPLICAS, timeout: 10_000, topicMessages });
        this.failing = false;
      },
      recover: (error) => this.recover(error),
    });
  }

  static async connect(options: KafkaOptions): Promise<KafkaBus> {
    const bus = new KafkaBus(createClient(options), options.logger);
    try {
      await bus.producer.connect();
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
    await this.producer.disconnect().catch(() => undefined);
  }

  private async recover(error: unknown): Promise<boolean> {
    if (protocolError(error) === 'UNKNOWN_TOPIC_OR_PARTITION') {
      this.restoring ??= this.topics.restore().finally(() => (this.restoring = undefined));
      await this.restoring.catch(() => undefined);
    } else if (!this.failing) {
      this.failing = true;
      this.logger.warn({ err: error }, 'Kafka did not accept messages');
    }
    return !isRefusal(error);
  }
}
