import type { Logger } from '#runtime';
import type { Bus } from './bus.js';

export interface KafkaOptions {
  /** Each as `host:port`. */
  readonly brokers: readonly string[];
  readonly clientId: string;
  readonly logger: Logger;
}

/** Throws a `StartupError` when no broker answers. Embedded mode never loads the Kafka client. */
export async function connectKafkaBus(options: KafkaOptions): Promise<Bus> {
  const { KafkaBus } = await import('./kafka/kafka-bus.js');
  return KafkaBus.connect(options);
}
