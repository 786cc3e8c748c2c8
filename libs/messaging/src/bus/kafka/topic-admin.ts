import type { Admin, IResourceConfigEntry, Kafka } from 'kafkajs';
import { StartupError, errorMessage } from '#runtime';
import type { TopicSpec } from '../bus.js';
import { protocolError } from './client.js';

/** Asks for the broker's `default.replication.factor`. */
const DEFAULT_REPLICATION = -1;
const MAX_SEGMENT_MS = 86_400_000;
/**
 * kafkajs undoes only gzip, and without a limit. One batch in another format, from any client or by the broker's own
 * default, would stop every reader of the topic. With this the broker undoes it. Sealed messages do not shrink anyway.
 */
const UNCOMPRESSED = { name: 'compression.type', value: 'uncompressed' };

/** Creates only what is missing, so that a client whose topics exist needs no right to create any. */
export class TopicAdmin {
  private readonly ensured = new Map<string, TopicSpec>();
  private existing = new Set<string>();

  constructor(private readonly kafka: Kafka) {}

  async ensure(topics: readonly TopicSpec[]): Promise<void> {
    try {
      if (topics.some(({ name }) => !this.existing.has(name))) {
        await this.createMissing(topics);
      }
    } catch (error) {
      const names = topics.map(({ name }) => name).join(', ');
      const cause = protocolError(error) ?? errorMessage(error);
      throw new StartupError(`Kafka at IDGATE_KAFKA_BROKERS did not create the topics ${names}: ${cause}`);
    }
    topics.forEach((topic) => this.ensured.set(topic.name, topic));
  }

  /** As far as the broker last showed it to this user. */
  exists(name: string): boolean {
    return this.existing.has(name);
  }

  async probe(): Promise<void> {
    await this.withAdmin((admin) => admin.describeCluster());
  }

  /** Creates again those that someone has deleted. One missing topic fails every metadata request of kafkajs. */
  restore(): Promise<void> {
    return this.createMissing([...this.ensured.values()]);
  }

  delete(names: readonly string[]): Promise<void> {
    for (const name of names) {
      this.ensured.delete(name);
      this.existing.delete(name);
    }
    return this.withAdmin(async (admin) => {
      const topics = (await admin.listTopics()).filter((name) => names.includes(name));
      if (topics.length > 0) {
        await admin.deleteTopics({ topics });
      }
    });
  }

  /** For each partition, the offset of the next message that will be published. */
  async endOffsets(topic: string): Promise<Map<number, string>> {
    const offsets = await this.withAdmin((admin) => admin.fetchTopicOffsets(topic));
    return new Map(offsets.map(({ partition, high }) => [partition, high]));
  }

  private createMissing(topics: readonly TopicSpec[]): Promise<void> {
    return this.withAdmin(async (admin) => {
      const existing = (this.existing = new Set(await admin.listTopics()));
      // One at a time: kafkajs gives up on the whole request when another process has just created one of them.
      for (const { name, partitions, retentionMs } of topics.filter((topic) => !existing.has(topic.name))) {
        // Kafka deletes whole segments, and by default fills one for a week.
        const retention = [
          { name: 'retention.ms', value: String(retentionMs) },
          { name: 'segment.ms', value: String(Math.min(retentionMs, MAX_SEGMENT_MS)) },
        ];
        const create = (configEntries: IResourceConfigEntry[]): Promise<boolean> =>
          admin.createTopics({
            // Waiting fails on KRaft, where a new topic is briefly unknown. Its first use is retried instead.
            waitForLeaders: false,
            topics: [{ topic: name, numPartitions: partitions, replicationFactor: DEFAULT_REPLICATION, configEntries }],
          });
        await create([...retention, UNCOMPRESSED]).catch((error: unknown) => {
          // A hosted Kafka may keep that setting to itself.
          if (!['POLICY_VIOLATION', 'INVALID_CONFIG'].includes(protocolError(error) ?? '')) {
            throw error;
          }
          return create(retention);
        });
        existing.add(name);
      }
    });
  }

  /** A new client each time: one that has ever asked about a topic fails for good once that topic is deleted. */
  private async withAdmin<T>(work: (admin: Admin) => Promise<T>): Promise<T> {
    const admin = this.kafka.admin();
    try {
      await admin.connect();
      return await work(admin);
    } finally {
      await admin.disconnect();
    }
  }
}
