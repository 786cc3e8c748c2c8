// The audit log's work that no passenger waits for.
import type { Config, Logger } from '#runtime';
import { type AuditLog, type DeliveryStore, applyRetention, isCheckpoint } from '#store';
import type { Metrics } from '../metrics.js';
import { type Tasks, within } from '../timing.js';
import type { Auditor } from './auditor.js';
import { type Destination, Relay } from './relay.js';
import { webhooks } from './webhooks.js';

const WEBHOOK_POLL_MS = 250;
const RETENTION_EVERY_MS = 3_600_000;
const STOP_MS = 3000;
/** The gateway that writes one of these publishes it there and then. */
const PUBLISHED_AT_ONCE = /^(session\.ended|verification\.ended|event\.dropped|credential\.refused)/;

interface Observers {
  readonly logger: Logger;
  readonly metrics: Metrics;
}

/** Checkpoints, and the records of commands, which write to the store alone so that they work while Kafka is down. */
function auditTopic(auditor: Auditor, { logger, metrics }: Observers): Destination {
  return {
    id: 'audit-topic',
    startsAt: 'oldest',
    wants: ({ type }) => !PUBLISHED_AT_ONCE.test(type),
    deliver(entry) {
      if (isCheckpoint(entry) && entry.forged) {
        metrics.forgedRecords.add(entry.forged.length);
        logger.error({ records: entry.forged }, 'The audit log has forged records. Run `idgate audit verify`');
      }
      return auditor.ensurePublished(entry);
    },
  };
}

/** No label names the receiver, whose URL is confidential. */
function counted(webhook: Destination, { webhookDeliveries }: Metrics): Destination {
  return {
    ...webhook,
    async deliver(entry) {
      await webhook.deliver(entry);
      webhookDeliveries.add(1, { outcome: 'delivered' });
    },
    async givesUp(entry, attempts) {
      const givenUp = (await webhook.givesUp?.(entry, attempts)) ?? false;
      webhookDeliveries.add(1, { outcome: givenUp ? 'abandoned' : 'failed' });
      return givenUp;
    },
  };
}

export class AuditChores {
  readonly #topic: Relay;
  readonly #webhooks: readonly Relay[];
  #started = false;

  constructor(
    private readonly config: Config,
    private readonly log: AuditLog,
    deliveries: DeliveryStore,
    private readonly auditor: Auditor,
    observers: Observers,
  ) {
    const relay = (destination: Destination): Relay => new Relay(log, deliveries, destination, observers.logger);
    this.#topic = relay(auditTopic(auditor, observers));
    this.#webhooks = webhooks(config, auditor, log.keys).map((webhook) => relay(counted(webhook, observers.metrics)));
  }

  /** Before the first session, so that a new webhook misses none. */
  async prepare(): Promise<void> {
    await Promise.all([this.#topic, ...this.#webhooks].map((relay) => relay.prepare()));
  }

  start(tasks: Tasks, signal: AbortSignal): void {
    const { auditCheckpointMs, auditRetentionMs } = this.config;
    this.#started = true;
    tasks.repeat('No audit checkpoint can be signed', auditCheckpointMs, signal, () => this.auditor.checkpoint());
    tasks.repeat('Checkpoints cannot be published', auditCheckpointMs, signal, () => this.#topic.run(signal));
    for (const relay of this.#webhooks) {
      tasks.repeat('Webhooks cannot be sent', WEBHOOK_POLL_MS, signal, () => relay.run(signal));
    }
    if (auditRetentionMs !== undefined) {
      tasks.repeat('Old audit records cannot be deleted', RETENTION_EVERY_MS, signal, async () => {
        await applyRetention(this.log, auditRetentionMs);
      });
    }
  }

  /** Signs and publishes the end of the log, while the bus is still open. */
  async finish(): Promise<void> {
    if (this.#started) {
      await this.auditor.checkpoint();
      await within(STOP_MS, this.#topic.run(AbortSignal.timeout(STOP_MS)));
    }
  }
}
