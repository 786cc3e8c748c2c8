import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Batch, Consumer, Kafka, KafkaMessage } from 'kafkajs';
import { type Logger, StartupError, errorMessage } from '#runtime';
import type { Delivery, Subscriber, Subscription } from '../bus.js';
import { isRefusal, protocolError } from './client.js';
import { stickyAssigner } from './sticky-assigner.js';
import type { TopicAdmin } from './topic-admin.js';

/**
 * A dead member's partitions move after `sessionTimeout`, and 6 s is the least that a broker allows. Stopping and
 * rebalancing wait for the open fetch, so it is short.
 */
const IN_A_GROUP = { sessionTimeout: 6000, heartbeatInterval: 500, rebalanceTimeout: 10_000, maxWaitTimeInMs: 100 };
/** Nobody takes over from a lone subscriber, and there are hundreds of them: it asks less often. */
const ALONE = { sessionTimeout: 30_000, heartbeatInterval: 3000, maxWaitTimeInMs: 500 };
/** Two heartbeats of a lone subscriber. A cable that is pulled closes no socket, and kafkajs takes most of a minute. */
const SILENT_MS = 8000;
/** kafkajs would commit after every fetch, and hold up the next one for a round trip. */
const COMMIT_EVERY_MS = 1000;
const JOIN_WITHIN_MS = 30_000;
const REJOIN_PAUSE_MS = 500;

function toDelivery({ key, headers = {}, value }: KafkaMessage, partition: number): Delivery {
  const texts = Object.entries(headers).map(([name, text]) => [name, text?.toString() ?? ''] as const);
  return { key: key?.toString() ?? '', headers: Object.fromEntries(texts), value: value ?? Buffer.alloc(0), partition };
}

/** A consumer that is replaced whenever it crashes: kafkajs stays down after an error that it does not know. */
export class KafkaSubscription implements Subscription {
  private joined = false;
  private heardAt = 0;
  private consumer?: Consumer;
  private closed = false;
  private assigned: readonly number[] = [];
  /** The next offset of each partition. A rebalance would otherwise go back to the last commit, or on to the end. */
  private positions = new Map<number, string>();
  /** Messages that are not done with, oldest first. No commit passes them. */
  private readonly kept = new Set<{ readonly partition: number; readonly offset: string }>();
  private committing: Promise<void> = Promise.resolve();
  private uncommitted = false;
  private commitTimer?: NodeJS.Timeout;

  constructor(
    private readonly kafka: Kafka,
    private readonly topics: TopicAdmin,
    private readonly subscriber: Subscriber,
    private readonly logger: Logger,
  ) {}

  get connected(): boolean {
    return this.joined && (this.subscriber.group !== undefined || performance.now() - this.heardAt < SILENT_MS);
  }

  async start(): Promise<void> {
    const { topic, group } = this.subscriber;
    try {
      await this.joinUntil(Date.now() + JOIN_WITHIN_MS);
    } catch (error) {
      const cause = protocolError(error) ?? errorMessage(error);
      // kafkajs reports a group that is forbidden as one whose coordinator cannot be found.
      const hint = /coordinator|AUTHORIZATION/.test(cause)
        ? ". Check the user's rights to the topic and its group"
        : '';
      throw new StartupError(`The topic ${topic} cannot be read from Kafka at IDGATE_KAFKA_BROKERS: ${cause}${hint}`);
    }
    if (group !== undefined && !this.closed) {
      this.commitTimer = setInterval(() => void this.commit(), COMMIT_EVERY_MS).unref();
    }
  }

  async close(): Promise<void> {
    this.closed = true;
    this.joined = false;
    clearInterval(this.commitTimer);
    await this.commit();
    await this.consumer?.disconnect().catch(() => undefined);
  }

  private async joinUntil(deadline: number): Promise<void> {
    while (!this.closed) {
      try {
        await this.join();
        return;
      } catch (error) {
        await this.consumer?.disconnect().catch(() => undefined);
        if (Date.now() > deadline || (deadline !== Infinity && isRefusal(error))) {
          throw error;
        }
        if (protocolError(error) === 'UNKNOWN_TOPIC_OR_PARTITION') {
          await this.topics.restore().catch(() => undefined);
        }
        await sleep(REJOIN_PAUSE_MS);
      }
    }
  }

  private async join(): Promise<void> {
    const { topic, group } = this.subscriber;
    if (group === undefined && this.positions.size === 0) {
      this.positions = await this.topics.endOffsets(topic);
    }
    const consumer = (this.consumer = this.kafka.consumer({
      ...(group === undefined ? ALONE : IN_A_GROUP),
      // A new group each time: joining an old one would wait for a killed predecessor to time out.
      groupId: group ?? `${topic}.${randomUUID()}`,
      allowAutoTopicCreation: false,
      partitionAssigners: [stickyAssigner(topic, () => this.assigned)],
      retry: { retries: 3, restartOnFailure: () => Promise.resolve(false) },
    }));
    await consumer.connect();
    await consumer.subscribe({ topic, fromBeginning: true });
    await this.run(consumer);
    if (this.closed) {
      await consumer.disconnect();
    }
  }

  /** Resolves once the group is joined. */
  private run(consumer: Consumer): Promise<void> {
    return new Promise((resolve, reject) => {
      let state: 'joining' | 'running' | 'crashed' = 'joining';
      consumer.on(consumer.events.GROUP_JOIN, ({ payload }) => {
        state = 'running';
        this.joined = !this.closed;
        this.heardAt = performance.now();
        this.assign(consumer, payload.memberAssignment[this.subscriber.topic] ?? []);
      });
      consumer.on(consumer.events.HEARTBEAT, () => {
        this.heardAt = performance.now();
      });
      consumer.on(consumer.events.CRASH, ({ payload }) => {
        if (state === 'running') {
          void this.replace(consumer, payload.error);
        } else {
          reject(payload.error);
        }
        state = 'crashed';
      });
      const eachBatch = ({ batch }: { batch: Batch }): Promise<void> => {
        this.deliver(batch);
        return Promise.resolve();
      };
      consumer.run({ autoCommit: false, eachBatch }).then(resolve, reject);
    });
  }

  private async replace(consumer: Consumer, error: unknown): Promise<void> {
    if (this.closed) {
      return;
    }
    const { topic, group } = this.subscriber;
    this.joined = false;
    this.logger.warn({ err: error, topic }, 'Kafka cannot be read; trying again');
    if (group !== undefined) {
      this.assign(consumer, []);
    }
    await this.joinUntil(Infinity);
    this.logger.info({ topic }, 'Kafka is read again');
  }

  private assign(consumer: Consumer, partitions: readonly number[]): void {
    const lost = this.assigned.filter((partition) => !partitions.includes(partition));
    this.assigned = partitions;
    lost.forEach((partition) => this.positions.delete(partition));
    [...this.kept].filter(({ partition }) => lost.includes(partition)).forEach((each) => this.kept.delete(each));
    for (const [partition, offset] of this.positions) {
      consumer.seek({ topic: this.subscriber.topic, partition, offset });
    }
    if (lost.length > 0) {
      this.subscriber.onPartitionsLost?.(lost);
    }
  }

  private deliver({ topic, partition, messages }: Batch): void {
    for (const message of this.closed || !this.assigned.includes(partition) ? [] : messages) {
      this.positions.set(partition, String(BigInt(message.offset) + 1n));
      this.uncommitted = true;
      try {
        this.subscriber.onMessage(toDelivery(message, partition), () => this.keep(partition, message.offset));
      } catch (error) {
        this.logger.error({ err: error, topic }, 'A message could not be handled, and is skipped');
      }
    }
  }

  private keep(partition: number, offset: string): () => void {
    const place = { partition, offset };
    this.kept.add(place);
    return () => {
      this.kept.delete(place);
      this.uncommitted = true;
    };
  }

  /** One at a time, so that closing waits for one that is on its way. */
  private commit(): Promise<void> {
    return (this.committing = this.committing.then(() => this.commitPositions()));
  }

  private async commitPositions(): Promise<void> {
    const { topic, group } = this.subscriber;
    if (group === undefined || !this.uncommitted || this.positions.size === 0) {
      return;
    }
    this.uncommitted = false;
    const oldestKept = [...this.kept].reverse().map(({ partition, offset }) => [partition, offset] as const);
    const offsets = [...new Map([...this.positions, ...oldestKept])].map(([partition, offset]) => ({
      topic,
      partition,
      offset,
    }));
    // A commit that fails costs only duplicates.
    await this.consumer?.commitOffsets(offsets).catch(() => (this.uncommitted = true));
  }
}
