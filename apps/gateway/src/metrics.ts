import type { Counter, Histogram, Meter, UpDownCounter } from '@opentelemetry/api';
import type { DroppedEvent } from '#messaging';
import type { ResultCodes } from './audit/records.js';

export interface Metrics {
  readonly results: Counter;
  readonly sessionDuration: Histogram;
  readonly roundTrips: Histogram;
  readonly activeSessions: UpDownCounter;
  readonly droppedEvents: Counter;
  readonly refusedCredentials: Counter;
  readonly auditFailures: Counter;
  readonly auditDuration: Histogram;
  readonly forgedRecords: Counter;
  readonly webhookDeliveries: Counter;
  readonly requestDuration: Histogram;
}

const DROP_CAUSES: readonly DroppedEvent['cause'][] = [
  'malformed',
  'not-enrolled',
  'bad-signature',
  'foreign-reader',
  'stale',
];

/** 7 s is the longest that BSI TR-03135-1 §4.1.4 allows for reading a passport. */
const SECONDS = { unit: 's', advice: { explicitBucketBoundaries: [0.01, 0.05, 0.1, 0.25, 0.5, 1, 2, 4, 7, 15, 60] } };

/** Attributes are codes from closed lists: never an id, and never anything from a document. */
export function createMetrics(meter: Meter): Metrics {
  const metrics: Metrics = {
    results: meter.createCounter('idgate.results', { description: 'Audited results, by origin, verdict and reason' }),
    sessionDuration: meter.createHistogram('idgate.session.duration.seconds', {
      description: 'Time to read and verify a document',
      ...SECONDS,
    }),
    roundTrips: meter.createHistogram('idgate.session.round_trips', {
      description: 'Round trips to the agent in a session',
      advice: { explicitBucketBoundaries: [4, 8, 12, 16, 32, 128, 512] },
    }),
    activeSessions: meter.createUpDownCounter('idgate.sessions.active', { description: 'Documents being read' }),
    droppedEvents: meter.createCounter('idgate.events.dropped', { description: 'Events from the bus, by cause' }),
    refusedCredentials: meter.createCounter('idgate.credentials.refused', { description: 'API requests, by cause' }),
    auditFailures: meter.createCounter('idgate.audit.failures', { description: 'Audit writes that failed' }),
    auditDuration: meter.createHistogram('idgate.audit.write.duration.seconds', {
      description: 'Time until an audit record is durable and published',
      unit: 's',
      advice: { explicitBucketBoundaries: [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 2.5, 10] },
    }),
    forgedRecords: meter.createCounter('idgate.audit.forged', { description: 'Records that checkpoints call forged' }),
    webhookDeliveries: meter.createCounter('idgate.webhook.deliveries', { description: 'Attempts, by outcome' }),
    requestDuration: meter.createHistogram('idgate.http.request.duration.seconds', {
      description: 'Time to answer an HTTP request, by route and status',
      ...SECONDS,
    }),
  };
  // Prometheus sees no increase in a series that first appears at 1, so those that alerts count start at 0.
  metrics.activeSessions.add(0);
  metrics.auditFailures.add(0);
  metrics.forgedRecords.add(0);
  for (const outcome of ['delivered', 'failed', 'abandoned']) {
    metrics.webhookDeliveries.add(0, { outcome });
  }
  for (const cause of DROP_CAUSES) {
    metrics.droppedEvents.add(0, { cause });
  }
  return metrics;
}

/** An undefined reason would be served as `reason=""`, which to Prometheus repeats the series that has no reason. */
export function countResult(
  { results }: Pick<Metrics, 'results'>,
  { origin, kind, verdict, reason }: Pick<ResultCodes, 'origin' | 'kind' | 'verdict' | 'reason'>,
): void {
  results.add(1, { origin, kind, verdict, ...(reason && { reason }) });
}
