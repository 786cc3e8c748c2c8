import type { KeyObject } from 'node:crypto';
import { type Logger, type Span, startSpan } from '#runtime';
import type { Bus, Delivery, Subscription } from '../bus/bus.js';
import type { AgentCredentials } from '../credentials.js';
import { type LinkEvent, type TypeOn, decodeLinkEvent, encodeLinkEvent } from '../events/envelope.js';
import type { EventData } from '../events/schemas.js';
import { publicKeyOf, signingKey } from '../seal/identity.js';
import { GatewayKeys } from '../seal/succession.js';
import type { Topics } from '../topics.js';
import { type AgentSession, type Relay, RelaySession } from './agent-session.js';
import type { ReaderStatus } from './gateway-port.js';
import { LINK_LIMITS, type LinkLimits } from './limits.js';
import type { PhoneRelay } from './phone.js';
import { ReplayGuard } from './replay-guard.js';
import { messagingAttributes } from './span-attributes.js';
import { within } from './within.js';

export interface AgentLinkOptions {
  readonly bus: Bus;
  readonly topics: Topics;
  readonly credentials: AgentCredentials;
  readonly logger: Logger;
  readonly onNudge: (readerId: string) => void;
  /** The gateways have a new key. Kept in the credentials, it ends the trust in the former one for good. */
  readonly onGatewayKey?: (publicKey: string) => void;
  readonly limits?: Partial<LinkLimits>;
}

/** How long stopping waits for the last events to be accepted. */
const FAREWELL_MS = 2000;

/** The agent's end of the bus. */
export class AgentLink {
  private readonly key: KeyObject;
  private readonly publicKey: string;
  private readonly gatewayKeys: GatewayKeys;
  private readonly limits: LinkLimits;
  private readonly replays: ReplayGuard;
  private readonly sessions = new Map<string, RelaySession>();
  private readonly lastStatusTime = new Map<string, number>();
  private readonly unsent = new Set<Promise<void>>();
  private subscription?: Subscription;

  constructor(private readonly options: AgentLinkOptions) {
    const { privateKey, gatewayPublicKey } = options.credentials;
    this.key = signingKey(privateKey);
    this.publicKey = publicKeyOf(privateKey);
    this.gatewayKeys = new GatewayKeys(gatewayPublicKey);
    this.limits = { ...LINK_LIMITS, ...options.limits };
    this.replays = new ReplayGuard(this.limits.maxEventAgeMs);
  }

  /** False while no command can arrive. */
  get connected(): boolean {
    return this.subscription?.connected ?? false;
  }

  async start(): Promise<void> {
    const { bus, topics, credentials } = this.options;
    const downlink = topics.downlink(credentials.agentId);
    await bus.ensureTopics([topics.uplink, downlink]);
    this.subscription = await bus.subscribe({ topic: downlink.name, onMessage: this.receive.bind(this) });
  }

  async stop(): Promise<void> {
    await Promise.all([...this.sessions.values()].map((session) => session.abandon('reader-lost')));
    const sent = within(FAREWELL_MS, Promise.all(this.unsent), () => new Error('The bus does not answer'));
    await Promise.allSettled([sent, this.subscription?.close()]);
  }

  /** The reader's earlier session, if any, must have been ended. `tap` is the parent of the session's span. */
  open(readerId: string, relay: Relay | PhoneRelay, tap?: Span): AgentSession {
    const { agentId } = this.options.credentials;
    const gatewayPublicKey = this.gatewayKeys.newest;
    const attributes = messagingAttributes('send', this.options.topics.uplink, { agentId, readerId });
    const spanOptions = { kind: 'producer', attributes } as const;
    const session = new RelaySession(relay, {
      parties: { agentId, readerId, agentPublicKey: this.publicKey, gatewayPublicKey },
      limits: this.limits,
      span: tap?.child('agent session', spanOptions) ?? startSpan('agent session', undefined, spanOptions),
      send: (type, data, traceparent) => {
        this.send(type, data, { readerId, traceparent });
      },
    });
    this.sessions.set(session.id, session);
    void session.outcome.then(() => this.sessions.delete(session.id));
    return session;
  }

  report({ readerId, ...status }: ReaderStatus): void {
    // The gateway takes a status only if it is later than the last.
    const time = Math.max(Date.now(), (this.lastStatusTime.get(readerId) ?? 0) + 1);
    this.lastStatusTime.set(readerId, time);
    this.send('idgate.reader.status', status, { readerId, time });
  }

  private send<Type extends TypeOn<'uplink'>>(
    type: Type,
    data: EventData<Type>,
    about: { readerId: string; time?: number; traceparent?: string },
  ): void {
    const { bus, topics, credentials, logger } = this.options;
    const message = encodeLinkEvent(type, data, { agentId: credentials.agentId, ...about }, this.key);
    const sent = bus
      .publish(topics.uplink.name, message)
      .catch((error: unknown) => {
        logger.warn({ err: error, type, readerId: about.readerId }, 'An event could not be published');
      })
      .finally(() => this.unsent.delete(sent));
    this.unsent.add(sent);
  }

  private receive(message: Delivery): void {
    const { credentials, logger } = this.options;
    const event = decodeLinkEvent('downlink', message);
    if (event.type === 'malformed') {
      logger.warn(`An event is dropped: ${event.problem}`);
    } else if (event.agentId !== credentials.agentId) {
      logger.warn('An event is dropped: it is for another agent');
    } else {
      this.dispatch(event);
    }
  }

  private dispatch(event: LinkEvent<TypeOn<'downlink'>>): void {
    if (event.type === 'idgate.reader.nudged') {
      if (this.signerOf(event) && this.replays.isFresh(event.time) && this.replays.isFirst(event.id)) {
        this.options.onNudge(event.readerId);
      }
      return;
    }
    // A session's id is new each time, so its events need no clock to be fresh.
    const session = this.sessions.get(event.data.sessionId);
    if (session?.readerId !== event.readerId) {
      return;
    }
    if (event.type === 'idgate.session.command') {
      session.receive(event.data, event.traceparent);
      return;
    }
    const signer = this.signerOf(event, session.gatewayPublicKey);
    if (signer && event.type === 'idgate.session.lost') {
      void session.abandon('gateway-lost');
    } else if (signer && event.type === 'idgate.session.accepted') {
      session.accept(event.data, signer, event.traceparent);
    }
  }

  /** @param since The oldest key that counts: a session may have reached a gateway just before a rotation. */
  private signerOf(
    event: LinkEvent<'idgate.reader.nudged' | 'idgate.session.accepted' | 'idgate.session.lost'>,
    since?: string,
  ): string | undefined {
    const { logger, onGatewayKey } = this.options;
    if (this.gatewayKeys.follow(event.data.successions ?? [])) {
      logger.info({ gatewayPublicKey: this.gatewayKeys.newest }, 'The gateways have a new key');
      onGatewayKey?.(this.gatewayKeys.newest);
    }
    const signer = this.gatewayKeys.signerOf(event, since);
    if (!signer) {
      logger.warn('An event is dropped: it is not signed by the gateway that enrolled this agent');
    }
    return signer;
  }
}
