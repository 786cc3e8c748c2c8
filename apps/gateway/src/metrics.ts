import type { Counter, Histogram, Meter, UpDownCounter } from '@opentelemetry/api';

export interface Metrics {
  readonly results: Counter;
  readonly sessionDuration: Histogram;
  readonly roundTrips: Histogram;
  readonly activeSessions: UpDownCounter;
  readonly droppedEvents: Counter;
  readonly refusedCredentials: Counter;
  readonly auditFailures: Counter;
  readonly requestDuration: Histogram;
}

/** 7 s is the longest that BSI TR-03135-1 §4.1.4 allows for reading a passport. */
const SECONDS = { unit: 's', advice: { explicitBucketBoundaries: [0.01, 0.05, 0.1, 0.25, 0.5, 1, 2, 4, 7, 15, 60] } };

/** Attributes are codes from closed lists: never an id, and never anything from a document. */
export function createMetrics(meter: Meter): Metrics {
  return {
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
    requestDuration: meter.createHistogram('idgate.http.request.duration.seconds', {
      description: 'Time to answer an HTTP request, by route and status',
      ...SECONDS,
    }),
  };
}
