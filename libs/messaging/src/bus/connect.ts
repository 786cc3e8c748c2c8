import { type Config, type Logger, type Secret, readCertificates } from '#runtime';
import type { Bus } from './bus.js';

export interface KafkaAccess {
  /** Without `ca`, the system's authorities are trusted. */
  readonly tls?: { readonly ca?: string };
  readonly sasl?: {
    readonly mechanism: Config['kafkaMechanism'];
    readonly username: string;
    readonly password: Secret;
  };
}

/** Throws a `ConfigError`. */
export function kafkaAccess(config: Config): KafkaAccess {
  const { kafkaTls, kafkaCaFile, kafkaMechanism: mechanism, kafkaUsername: username, kafkaPassword: password } = config;
  const ca = kafkaCaFile && readCertificates('IDGATE_KAFKA_CA_FILE', kafkaCaFile);
  return {
    tls: kafkaTls || ca ? { ca } : undefined,
    sasl: username && password ? { mechanism, username, password } : undefined,
  };
}

export interface KafkaOptions extends KafkaAccess {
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
