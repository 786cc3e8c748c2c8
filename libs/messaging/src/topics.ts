import type { TopicSpec } from './bus/bus.js';

export interface Topics {
  /** From every agent to the gateways, keyed by reader. */
  readonly uplink: TopicSpec;
  readonly results: TopicSpec;
  readonly audit: TopicSpec;
  /** From the gateways to one agent. */
  downlink(agentId: string): TopicSpec;
  /** The consumer group in which the gateways share the uplink. */
  readonly gatewayGroup: string;
}

const HOUR = 3_600_000;
const DAY = 24 * HOUR;

export function topicsFor(prefix: string): Topics {
  return {
    // Twelve partitions share evenly among 1, 2, 3, 4, 6 or 12 gateways.
    uplink: { name: `${prefix}.uplink`, partitions: 12, retentionMs: HOUR },
    results: { name: `${prefix}.results`, partitions: 3, retentionMs: 7 * DAY },
    audit: { name: `${prefix}.audit`, partitions: 1, retentionMs: 30 * DAY },
    downlink: (agentId) => ({ name: `${prefix}.downlink.${agentId}`, partitions: 1, retentionMs: HOUR }),
    gatewayGroup: `${prefix}.gateway`,
  };
}
