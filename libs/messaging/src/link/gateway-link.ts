import type { KeyObject } from 'node:crypto';
import type { Logger } from '#runtime';
import type { Bus, Subscription } from '../bus/bus.js';
import { GATEWAY_SOURCE, type ReaderAddress, type TypeOn, encodeEvent, encodeLinkEvent } from '../events/envelope.js';
import { EVENTS, type EventData } from '../events/schemas.js';
import { signingKey } from '../seal/identity.js';
import type { GatewayIdentity } from '../seal/succession.js';
import type { Topics } from '../topics.js';
import type { GatewayPort, SessionOutcome } from './gateway-port.js';
import { LINK_LIMITS, type LinkLimits } from './limits.js';
import { UplinkReceiver } from './uplink-receiver.js';

export interface GatewayLinkOptions {
  readonly bus: Bus;
  readonly topics: Topics;
  /** The same for every gateway of a cluster. A function is asked for each session and nudge. */
  readonly identity: GatewayIdentity | (() => Promise<GatewayIdentity>);
  readonly port: GatewayPort;
  readonly logger: Logger;
  readonly limits?: Partial<LinkLimits>;
}

/** Other fields are published as they are, so none may be personal. */
export interface PublishedResult {
  readonly id: string;
  readonly verdict: SessionOutcome['verdict'];
  readonly readerId?: string | null;
  readonly data?: never;
}

export interface PublishedAuditRecord {
  readonly id: string;
  readonly time: string;
  readonly type: string;
}

/** The gateway's end of the bus. */
export class GatewayLink {
  private readonly bus: Bus;
  private readonly topics: Topics;
  private readonly identity: () => Promise<GatewayIdentity>;
  private readonly keys = new WeakMap<GatewayIdentity, KeyObject>();
  private readonly receiver: UplinkReceiver;
  private subscription?: Subscription;

  constructor({ bus, topics, identity, port, logger, limits }: GatewayLinkOptions) {
    this.bus = bus;
    this.topics = topics;
    this.identity = typeof identity === 'function' ? identity : () => Promise.resolve(identity);
    this.receiver = new UplinkReceiver({
      port,
      logger,
      identity: this.identity,
      limits: { ...LINK_LIMITS, ...limits },
      uplink: topics.uplink,
      prepareAgent: (agentId) => this.prepareAgent(agentId),
      send: this.send.bind(this),
    });
  }

  /** Whether the uplink is being read. */
  get connected(): boolean {
    return this.subscription?.connected ?? false;
  }

  async start(): Promise<void> {
    const { uplink, results, audit, gatewayGroup } = this.topics;
    await this.bus.ensureTopics([uplink, results, audit]);
    this.subscription = await this.bus.subscribe({
      topic: uplink.name,
      group: gatewayGroup,
      onMessage: this.receiver.receive.bind(this.receiver),
      onPartitionsLost: this.receiver.losePartitions.bind(this.receiver),
    });
  }

  /** Open sessions reject with `gateway-lost`. They can still be closed, and results published, until the bus closes. */
  async stop(): Promise<void> {
    const closed = this.subscription?.close();
    this.receiver.stop();
    await closed;
  }

  /** Creates the agent's topic if it is missing. */
  prepareAgent(agentId: string): Promise<void> {
    return this.bus.ensureTopics([this.topics.downlink(agentId)]);
  }

  /** A session was armed: the agent opens one now if a card is there. */
  async nudge(agentId: string, readerId: string): Promise<void> {
    await this.prepareAgent(agentId);
    await this.send('idgate.reader.nudged', {}, { agentId, readerId }, await this.identity());
  }

  /** Spares the agent its wait for a gateway that has died. @param sessionId The id that the agent chose. */
  async reportLost(to: ReaderAddress, sessionId: string): Promise<void> {
    const { agentId, readerId } = to;
    await this.prepareAgent(agentId);
    await this.send('idgate.session.lost', { sessionId }, { agentId, readerId }, await this.identity());
  }

  async publishResult(summary: PublishedResult, traceparent?: string): Promise<void> {
    const { id, readerId } = summary;
    const data = EVENTS['idgate.result'].data.parse(summary);
    const attributes = { source: GATEWAY_SOURCE, id: `result-${id}`, subject: id, key: readerId ?? id, traceparent };
    await this.bus.publish(this.topics.results.name, encodeEvent('idgate.result', data, attributes));
  }

  async publishAudit(record: PublishedAuditRecord): Promise<void> {
    const data = EVENTS['idgate.audit'].data.parse(record);
    const attributes = { source: GATEWAY_SOURCE, id: `audit-${record.id}`, subject: record.id, key: 'audit' };
    await this.bus.publish(this.topics.audit.name, encodeEvent('idgate.audit', data, attributes));
  }

  private send<Type extends TypeOn<'downlink'>>(
    type: Type,
    data: EventData<Type>,
    to: ReaderAddress,
    identity: GatewayIdentity,
  ): Promise<void> {
    const key = this.keys.get(identity) ?? signingKey(identity.privateKey);
    this.keys.set(identity, key);
    const { successions } = identity;
    const whole = EVENTS[type].protection === 'signed' && successions?.length ? { ...data, successions } : data;
    return this.bus.publish(this.topics.downlink(to.agentId).name, encodeLinkEvent(type, whole, to, key));
  }
}
