import { createRequire } from 'node:module';
import kafkajs, { type Kafka, type LogEntry, type SASLOptions } from 'kafkajs';
import { errorMessage, explainTlsFailure } from '#runtime';
import type { KafkaOptions } from '../connect.js';

interface RequestQueue {
  readonly pending: readonly unknown[];
  readonly throttledUntil: number;
  scheduleCheckPendingRequests: (this: RequestQueue) => void;
}

/**
 * kafkajs 2.2.4 sets this timer again each time that it fires, with a negative delay: 900 wake-ups a second on an
 * idle connection (tulios/kafkajs#1704, #1751). With nothing pending or throttled there is nothing to check.
 */
function quietenIdleTimer(): void {
  const { prototype } = createRequire(import.meta.url)('kafkajs/src/network/requestQueue') as {
    prototype: RequestQueue;
  };
  const schedule = prototype.scheduleCheckPendingRequests;
  prototype.scheduleCheckPendingRequests = function () {
    if (this.pending.length > 0 || this.throttledUntil > Date.now()) {
      schedule.call(this);
    }
  };
}

quietenIdleTimer();

export function createClient({ brokers, clientId, logger, tls, sasl }: KafkaOptions): Kafka {
  return new kafkajs.Kafka({
    brokers: [...brokers],
    clientId,
    ssl: tls,
    sasl: sasl && ({ ...sasl, password: sasl.password.reveal() } as SASLOptions),
    connectionTimeout: 3000,
    requestTimeout: 10_000,
    // Brief, because the longer retries are ours.
    retry: { retries: 3, initialRetryTime: 100, maxRetryTime: 1000 },
    logLevel: logger.isLevelEnabled('debug') ? kafkajs.logLevel.INFO : kafkajs.logLevel.NOTHING,
    // kafkajs logs as errors what it goes on to mend. What it cannot mend is thrown, and we log that.
    logCreator:
      () =>
      ({ namespace, log }: LogEntry) => {
        logger.debug({ namespace, cause: log.error as unknown }, `kafkajs: ${log.message}`);
      },
  });
}

/** The protocol error, such as `UNKNOWN_TOPIC_OR_PARTITION`, inside whatever kafkajs has wrapped around it. */
export function protocolError(error: unknown): string | undefined {
  const { type, cause, errors } = (error ?? {}) as { type?: string; cause?: unknown; errors?: unknown[] };
  const inner = cause ?? errors?.[0];
  return type ?? (inner === undefined ? undefined : protocolError(inner));
}

/** Why the first connection failed, and what to do about it. */
export function explainConnection(error: unknown, { brokers, tls, sasl }: KafkaOptions): string {
  const [where, message] = [brokers.join(', '), errorMessage(error)];
  const handshake = explainTlsFailure(error, 'IDGATE_KAFKA_CA_FILE');
  if (handshake !== undefined) {
    return `Cannot use Kafka at ${where}: ${handshake}`;
  }
  if (/mechanism/i.test(message) && !/authentication failed/i.test(message)) {
    return `Cannot use Kafka at ${where}: it does not offer ${sasl?.mechanism ?? ''}. Check IDGATE_KAFKA_SASL_MECHANISM`;
  }
  if (/authentication failed/i.test(message)) {
    return `Cannot use Kafka at ${where}: it refused the user name or password. Check IDGATE_KAFKA_USERNAME and IDGATE_KAFKA_PASSWORD`;
  }
  const lacking = [...(tls ? [] : ['IDGATE_KAFKA_TLS']), ...(sasl ? [] : ['IDGATE_KAFKA_USERNAME'])].join(' or ');
  const hint = lacking && !/ECONNREFUSED|ENOTFOUND|EAI_AGAIN/.test(message) ? `, and whether it needs ${lacking}` : '';
  return `No Kafka broker answers at ${where}. Check IDGATE_KAFKA_BROKERS${hint}. (${message})`;
}

/** Whether a topic is missing, or is not this user's. */
export function isTopicError(error: unknown): boolean {
  return ['UNKNOWN_TOPIC_OR_PARTITION', 'TOPIC_AUTHORIZATION_FAILED'].includes(protocolError(error) ?? '');
}

/** Whether the broker has said no, so that asking again cannot help. */
export function isRefusal(error: unknown): boolean {
  return /AUTHORIZATION_FAILED|TOO_LARGE|POLICY_VIOLATION|^INVALID_/.test(protocolError(error) ?? '');
}
