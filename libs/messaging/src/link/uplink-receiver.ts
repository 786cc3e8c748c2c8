import { setTimeout as sleep } from 'node:timers/promises';
import { type Logger, startSpan } from '#runtime';
import type { Delivery, Keep, TopicSpec } from '../bus/bus.js';
import { type LinkEvent, type ReaderAddress, type TypeOn, decodeLinkEvent } from '../events/envelope.js';
import type { EventData } from '../events/schemas.js';
import { acceptKey } from '../seal/handshake.js';
import { verifyingKey } from '../seal/identity.js';
import type { GatewayIdentity } from '../seal/succession.js';
import type { DroppedEvent, EnrolledAgent, GatewayPort } from './gateway-port.js';
import { GatewaySession } from './gateway-session.js';
import type { LinkLimits } from './limits.js';
import { ReaderQueues } from './reader-queues.js';
import { ReplayGuard } from './replay-guard.js';
import { messagingAttributes } from './span-attributes.js';
import { within } from './within.js';

interface ReceiverOptions {
  readonly port: GatewayPort;
  readonly logger: Logger;
  readonly identity: () => Promise<GatewayIdentity>;
  readonly limits: LinkLimits;
  readonly uplink: TopicSpec;
  readonly prepareAgent: (agentId: string) => Promise<void>;
  readonly send: <Type extends TypeOn<'downlink'>>(
    type: Type,
    data: EventData<Type>,
    to: ReaderAddress & { readonly traceparent: string },
    identity: GatewayIdentity,
  ) => Promise<void>;
}

type UplinkEvent = LinkEvent<TypeOn<'uplink'>>;
type Cause = DroppedEvent['cause'];

/** An event's place on the bus. */
interface Claim {
  readonly partition: number;
  isOurs(): boolean;
  /** Forgets the event. For an opening, so may the bus. */
  done: () => void;
}

const LOOK_UP_WITHIN_MS = 5000;
const RETRY_PAUSE_MS = 250;
const WARN_EVERY_MS = 10_000;

/** The store tells a repeated opening from a new one for an hour, so the times that get an outcome span less. */
const isOwedOutcome = (time: number): boolean => time > Date.now() - 50 * 60_000 && time < Date.now() + 5 * 60_000;

const readerKey = ({ agentId, readerId }: ReaderAddress): string => `${agentId}/${readerId}`;

/** Decides which events of the uplink are authentic and new, and turns them into sessions and statuses. */
export class UplinkReceiver {
  /** A reader has one session at a time. */
  private readonly sessions = new Map<string, GatewaySession>();
  private readonly lastStatusTime = new Map<string, number>();
  /** How often each partition has been lost, which tells that it was lost while an event waited. */
  private readonly losses = new Map<number, number>();
  /** By session. After an outage, many an opening has its end right behind it. Not yet authenticated. */
  private readonly waitingEnds = new Map<string, LinkEvent<'idgate.session.ended'>>();
  private readonly replays: ReplayGuard;
  private readonly queues: ReaderQueues;
  private stopped = false;
  private quietUntil = 0;

  constructor(private readonly options: ReceiverOptions) {
    this.replays = new ReplayGuard(options.limits.maxEventAgeMs);
    this.queues = new ReaderQueues((error) => {
      this.warn({ err: error }, 'An event could not be handled');
    });
  }

  receive(message: Delivery, keep: Keep): void {
    const event = decodeLinkEvent('uplink', message);
    if (event.type === 'malformed') {
      this.warn({ agentId: event.agentId }, `An event is dropped: ${event.problem}`);
      this.drop('malformed', event);
      return;
    }
    const session = this.sessions.get(readerKey(event));
    if (event.type === 'idgate.session.response' && session?.id === event.data.sessionId) {
      this.drop(session.receive(event.data), event);
    } else if (event.type === 'idgate.session.opened' || this.replays.isFresh(event.time)) {
      this.enqueue(event, message.partition, keep);
    } else {
      // Not audited: after an outage there is a heartbeat like this from every reader for every few seconds.
      this.warn({ agentId: event.agentId }, "An event is too old, or the agent's clock is wrong");
    }
  }

  losePartitions(partitions: readonly number[]): void {
    partitions.forEach((partition) => this.losses.set(partition, (this.losses.get(partition) ?? 0) + 1));
    for (const session of this.sessions.values()) {
      if (partitions.includes(session.partition)) {
        session.fail('gateway-lost');
      }
    }
  }

  stop(): void {
    this.stopped = true;
    for (const session of this.sessions.values()) {
      session.fail('gateway-lost');
    }
  }

  private enqueue(event: UplinkEvent, partition: number, keep: Keep): void {
    const losses = this.losses.get(partition);
    const claim: Claim = {
      partition,
      isOurs: () => !this.stopped && this.losses.get(partition) === losses,
      done: event.type === 'idgate.session.opened' ? keep() : () => undefined,
    };
    if (event.type === 'idgate.session.ended' && event.data.reason === 'gateway-lost') {
      this.waitingEnds.set(event.data.sessionId, event);
      claim.done = () => this.waitingEnds.delete(event.data.sessionId);
    }
    if (!this.queues.add(readerKey(event), () => this.persist(event, claim))) {
      claim.done();
      this.warn({ agentId: event.agentId }, 'An event is dropped: too many are waiting');
    }
  }

  /** An opening waits for a store that is down. One whose partition has moved is left to the next gateway. */
  private async persist(event: UplinkEvent, claim: Claim): Promise<void> {
    while (claim.isOurs()) {
      try {
        this.drop(await this.handle(event, claim), event);
        break;
      } catch (error) {
        this.warn({ err: error }, 'An event could not be handled');
        if (event.type !== 'idgate.session.opened' || !isOwedOutcome(event.time)) {
          break;
        }
        await sleep(RETRY_PAUSE_MS);
      }
    }
    if (claim.isOurs() || event.type !== 'idgate.session.opened') {
      claim.done();
    }
  }

  private async handle(event: UplinkEvent, claim: Claim): Promise<Cause | undefined> {
    const lookUp = this.options.port.findAgent(event.agentId);
    const agent = await within(LOOK_UP_WITHIN_MS, lookUp, () => new Error('The store did not answer'));
    if (!agent) {
      return 'not-enrolled';
    }
    if (event.type !== 'idgate.session.response' && !event.isSignedBy(verifyingKey(agent.publicKey))) {
      return 'bad-signature';
    }
    if (!agent.readerIds.includes(event.readerId)) {
      return 'foreign-reader';
    }
    switch (event.type) {
      case 'idgate.session.opened':
        return this.open(event, agent, claim);
      case 'idgate.session.ended':
        this.end(event);
        return undefined;
      case 'idgate.reader.status':
        this.report(event);
        return undefined;
      case 'idgate.session.response':
        // Of a session that is over, or that was another gateway's.
        return undefined;
    }
  }

  private async open(
    event: LinkEvent<'idgate.session.opened'>,
    agent: EnrolledAgent,
    claim: Claim,
  ): Promise<Cause | undefined> {
    const { port, limits, prepareAgent, send } = this.options;
    const { agentId, readerId, data } = event;
    const startTime = Date.now();
    const reader = readerKey(event);
    if (this.replays.has(`${reader}/${data.sessionId}`)) {
      return undefined;
    }
    const earlier = this.sessions.get(reader);
    const stale = !this.replays.isFresh(event.time) || (earlier && event.time < earlier.openedAt.getTime());
    // Served, one that the agent has given up would use up the reader's armed session.
    if (stale || this.waitingEnds.get(data.sessionId)?.isSignedBy(verifyingKey(agent.publicKey))) {
      if (isOwedOutcome(event.time)) {
        await port.onMissed({ id: data.sessionId, agentId, readerId, isPhone: data.transport === 'mdoc' });
      }
      return stale ? 'stale' : undefined;
    }
    // A session keeps the key that it began with, through a rotation.
    const identity = await within(
      LOOK_UP_WITHIN_MS,
      this.options.identity(),
      () => new Error('The store did not answer'),
    );
    const gatewayPublicKey = identity.publicKey;
    const binding = { agentId, readerId, sessionId: data.sessionId, agentPublicKey: agent.publicKey, gatewayPublicKey };
    const keys = await acceptKey(Buffer.from(data.ephemeralKey, 'base64'), binding).catch(() => undefined);
    if (!keys) {
      return 'malformed';
    }
    await prepareAgent(agentId);
    if (!claim.isOurs() || !this.replays.isFirst(`${reader}/${data.sessionId}`)) {
      return undefined;
    }
    // The agent has not said that the earlier session ended, so it has been restarted.
    earlier?.fail('reader-lost');
    const attributes = messagingAttributes('process', this.options.uplink, event);
    const session = new GatewaySession(event, keys, {
      partition: claim.partition,
      agentPublicKey: agent.publicKey,
      limits,
      span: startSpan('gateway session', event.traceparent, { kind: 'consumer', attributes, startTime }),
      send: (type, body, traceparent) => send(type, body, { agentId, readerId, traceparent }, identity),
      onEnded: () => this.sessions.delete(reader),
    });
    this.sessions.set(reader, session);
    const { done } = claim;
    claim.done = () => undefined;
    void Promise.resolve(port.onSession(session)).then(done, done);
    return undefined;
  }

  private end(event: LinkEvent<'idgate.session.ended'>): void {
    const session = this.sessions.get(readerKey(event));
    if (session?.id === event.data.sessionId) {
      session.fail(event.data.reason);
    }
  }

  private report(event: LinkEvent<'idgate.reader.status'>): void {
    const { agentId, readerId, time, data } = event;
    if (!this.stopped && time > (this.lastStatusTime.get(readerKey(event)) ?? 0)) {
      this.lastStatusTime.set(readerKey(event), time);
      this.options.port.onStatus(agentId, { readerId, ...data });
    }
  }

  private drop(cause: Cause | undefined, { agentId, readerId }: Partial<ReaderAddress>): void {
    if (cause && !this.stopped) {
      this.options.port.onDropped({ cause, agentId, readerId });
    }
  }

  /** Whoever can write to the uplink can cause these, and must not be able to fill the log. */
  private warn(fields: object, message: string): void {
    if (Date.now() >= this.quietUntil) {
      this.quietUntil = Date.now() + WARN_EVERY_MS;
      this.options.logger.warn(fields, message);
    }
  }
}
