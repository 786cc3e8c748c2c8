import { createNoopMeter } from '@opentelemetry/api';
import { type Bus, GatewayLink, type GatewayPort, topicsFor } from '#messaging';
import type { TrustStore } from '#pki';
import type { MdocData, Result } from '#protocols';
import type { Config, Logger } from '#runtime';
import type { LiveStores, Stores } from '#store';
import { Auditor } from './audit/auditor.js';
import { BoundedAudit } from './audit/bounded-audit.js';
import { AuditChores } from './audit/chores.js';
import type { Summary } from './audit/records.js';
import { openCardKeys } from './card-keys.js';
import { gatewayIdentity } from './credentials.js';
import { EventHub } from './event-hub.js';
import { Health } from './health.js';
import type { Demo } from './http/demo.controller.js';
import type { HttpServer } from './http/server.js';
import { loadMdocSetup } from './mdoc-setup.js';
import { type Metrics, createMetrics } from './metrics.js';
import { checkProfiles } from './profiles.js';
import { Readers } from './readers.js';
import { type IssuerNetwork, RetrievalProxy } from './server-retrieval/proxy.js';
import { Retrievals } from './server-retrieval/retrievals.js';
import type { SessionContext } from './sessions/context.js';
import { Outcomes } from './sessions/outcomes.js';
import { SessionRunner } from './sessions/runner.js';
import { Sessions } from './sessions/sessions.js';
import { sweep } from './sessions/sweep.js';
import { stateMetrics } from './state-metrics.js';
import { noteStatusLists } from './status-lists.js';
import type { Terminals } from './terminals/index.js';
import { Tasks } from './timing.js';
import { Verifications } from './verifications.js';

/** As long as Kafka takes to give a dead gateway's readers to another. */
const LEASE_MS = 6000;
/** BSI TR-03135-1 §4.1.4 allows 7 s for reading a passport. */
const DRAIN_MS = 10_000;

export interface GatewayOptions {
  readonly config: Config;
  readonly bus: Bus;
  readonly stores: Stores;
  /** Asked once for each document. */
  readonly trust: () => TrustStore;
  readonly logger: Logger;
  /** `false` leaves the API out, and Nest unloaded. */
  readonly http?: boolean;
  /** The time at which documents are judged. */
  readonly clock?: () => Date;
  /** `false` sends one APDU at a time, for comparison. */
  readonly batching?: boolean;
  /** How long a gateway may be silent before its sessions are ended for it. */
  readonly leaseMs?: number;
  /** How long `stop` waits for running sessions. */
  readonly drainMs?: number;
  /** For issuers that no name server knows, such as the specimen. */
  readonly issuerNetwork?: IssuerNetwork;
  /** Prometheus text of other roles in this process, for /metrics. */
  readonly moreMetrics?: () => Promise<string>;
  /** For one of several processes on a port. It is given this one's metrics, and returns what /metrics answers with. */
  readonly shareMetrics?: (own: () => Promise<string>) => () => Promise<string>;
  /** Adds the routes that present specimens. */
  readonly demo?: Demo;
}

export interface RunningGateway {
  /** Where the API listens. */
  readonly url: string | undefined;
  readonly sessions: Sessions;
  readonly readers: Readers;
  /** The whole result of a session that has ended, by the id that its agent was told. What is not retained is in it once. */
  result(id: string): Promise<Result>;
  /** Drains, and leaves the bus and the stores open. */
  stop(): Promise<void>;
}

/** Puts the parts together, and starts and stops them in order. */
class Gateway implements RunningGateway {
  readonly sessions: Sessions;
  readonly readers: Readers;
  readonly verifications: Verifications;
  readonly retrievals: Retrievals;
  readonly health: Health;
  readonly stores: Stores;
  readonly terminals: Terminals;
  readonly demo?: Demo;
  readonly #context: SessionContext;
  readonly #link: GatewayLink;
  readonly #outcomes: Outcomes;
  readonly #runner: SessionRunner;
  readonly #audit: AuditChores;
  readonly #dropped: BoundedAudit;
  readonly #refusals: BoundedAudit;
  readonly #tasks: Tasks;
  readonly #running = new AbortController();
  #http?: HttpServer;
  #stopped?: Promise<void>;

  constructor(
    private readonly options: GatewayOptions,
    live: LiveStores<Summary>,
    readonly hub: EventHub,
    metrics: Metrics,
    setup: Pick<SessionContext, 'mdoc' | 'proxy' | 'keys'>,
  ) {
    const { config, bus, stores, trust, logger, clock = () => new Date(), leaseMs = LEASE_MS } = options;
    const { sessions: store, handoff, prompts } = live;
    const tasks = (this.#tasks = new Tasks(logger));
    const askForStatusLists = (data: MdocData): void => {
      if (config.trustFollowCrls) {
        tasks.run('A status list could not be asked for', noteStatusLists(data, stores.trust.wanted, logger));
      }
    };
    const shared = { store, handoff, prompts, hub };
    const context = { config, ...shared, ...setup, trust, askForStatusLists, clock, leaseMs, logger, metrics };
    this.#context = context;
    const topics = topicsFor(config.topicPrefix);
    const link = new GatewayLink({ bus, topics, identity: () => gatewayIdentity(stores), port: this.#port(), logger });
    const auditor = new Auditor(
      stores.audit,
      (record) => link.publishAudit(record),
      metrics,
      config.auditPseudonymProfiles,
    );

    this.stores = stores;
    this.terminals = setup.keys.terminals;
    this.demo = options.demo;
    this.#link = link;
    this.#audit = new AuditChores(config, stores.audit, live.deliveries, auditor, context);
    this.#dropped = new BoundedAudit('event.dropped', auditor, metrics.droppedEvents, logger);
    this.#refusals = new BoundedAudit('credential.refused', auditor, metrics.refusedCredentials, logger);
    this.#outcomes = new Outcomes(context, auditor, (result, span) => link.publishResult(result, span?.traceparent));
    this.#runner = new SessionRunner(context, this.#outcomes, stores.agents, options.batching);
    this.readers = new Readers(config, stores.agents, live.statuses, tasks);
    this.sessions = new Sessions(context, this.#outcomes, stores.agents, (agentId, readerId) => {
      tasks.run('An agent could not be told that its reader is armed', link.nudge(agentId, readerId));
    });
    this.verifications = new Verifications(context, auditor, (result) => {
      tasks.run('A result could not be published', link.publishResult(result));
    });
    this.retrievals = new Retrievals(context, auditor, (result, span) => {
      tasks.run('A retrieved result could not be published', link.publishResult(result, span.traceparent));
    });
    this.health = new Health({
      'the store': () => live.events.resume(),
      'the secret': () => stores.secrets.refresh(),
      'the audit log': () => auditor.check(),
      'the bus': () => (link.connected ? Promise.resolve() : Promise.reject(new Error('Not connected'))),
    });
  }

  get url(): string | undefined {
    return this.#http?.url;
  }

  /** The port comes first: when it is taken, no reader has been drawn away from another gateway yet. */
  async start(metricsText?: () => Promise<string>): Promise<void> {
    await this.#followSecret();
    await this.#audit.prepare();
    if (metricsText) {
      const { startHttp } = await import('./http/server.js');
      this.#http = await startHttp(this, { ...this.#context, metricsText, refusals: this.#refusals });
    }
    await this.#link.start();
    this.#startChores();
    this.health.phase = 'running';
  }

  async result(id: string): Promise<Result> {
    const { result } = await this.sessions.get(id, { waitMs: 1 });
    if (!result) {
      throw new Error('The session has not ended');
    }
    return result;
  }

  stop(): Promise<void> {
    return (this.#stopped ??= this.#stop());
  }

  #port(): GatewayPort {
    return {
      findAgent: (agentId) => this.stores.agents.find(agentId),
      onSession: (session) => this.#runner.accept(session),
      onMissed: (opening) => this.#runner.recordMissed(opening),
      onStatus: (agentId, status) => {
        this.readers.report(agentId, status);
      },
      onDropped: ({ cause, agentId, readerId }) => {
        this.#dropped.note({ cause, agentId, readerId });
      },
    };
  }

  async #followSecret(): Promise<void> {
    await this.stores.secrets.announce();
    await this.stores.secrets.refresh();
  }

  #startChores(): void {
    const { leaseMs } = this.#context;
    const { signal } = this.#running;
    const tasks = this.#tasks;
    // Another instance can end a session that is being read here. Its result stands, whatever reason is given now.
    this.hub.listen((event) => {
      if (event.type === 'session.ended') {
        this.#runner.interrupt(event.sessionId, 'cancelled');
        this.#context.prompts.dropArmedPin(event.sessionId);
      }
    });
    this.#audit.start(tasks, signal);
    tasks.repeat('The event feed cannot be read', 250, signal, () => this.hub.follow(signal));
    tasks.repeat('The secret in use cannot be followed', 1000, signal, () => this.#followSecret());
    tasks.repeat('Revoked agents cannot be looked for', 500, signal, () => this.#runner.interruptRevoked());
    tasks.repeat('Leases cannot be renewed', leaseMs / 4, signal, () => this.#runner.renewLeases());
    tasks.repeat('Outcomes cannot be recorded', leaseMs / 12, signal, () => this.#runner.recordLate());
    tasks.repeat('Sessions cannot be swept', leaseMs / 12, signal, () =>
      sweep(this.#context, this.#outcomes, (session, presentationId) => {
        tasks.run('An agent could not be told to start again', this.#link.reportLost(session, presentationId));
      }),
    );
    tasks.repeat('Readers cannot be marked offline', 5000, signal, () => this.readers.expire());
  }

  async #stop(): Promise<void> {
    this.health.phase = 'stopping';
    await this.#runner.drain(this.options.drainMs ?? DRAIN_MS);
    // Side by side: the readers wait for another gateway until this one has left the group.
    await Promise.all([this.#http?.close(), this.#link.stop()]);
    await this.#runner.idle();
    await this.retrievals.idle();
    this.#context.proxy.close();
    await this.terminals.close();
    this.#running.abort();
    await Promise.all([this.#tasks.idle(), this.#dropped.flush(), this.#refusals.flush()]);
    this.#tasks.run('The store could not be told that this gateway stops', this.stores.secrets.withdraw());
    this.#tasks.run('Some sessions have no audited outcome', this.#runner.recordLate());
    await this.#tasks.idle();
    this.#tasks.run('The last audit checkpoint is not published', this.#audit.finish());
    await this.#tasks.idle();
  }
}

/** Throws a `ConfigError` or a `StartupError`, and then leaves nothing running. */
export async function startGateway(options: GatewayOptions): Promise<RunningGateway> {
  checkProfiles(options.config);
  const mdoc = await loadMdocSetup(options.config);
  const proxy = await RetrievalProxy.open(options.config, options.stores.oidcClients, options.issuerNetwork);
  proxy.checkRequests(mdoc.requests.values());
  const live = await options.stores.openLive<Summary>();
  const hub = new EventHub(live.events, (await live.events.resume()).after);
  const prometheus = options.http === false ? undefined : (await import('./http/prometheus.js')).createPrometheus();
  const keys = await openCardKeys(options.config, options.logger);
  const gateway = new Gateway(options, live, hub, createMetrics(prometheus?.meter ?? createNoopMeter()), {
    mdoc,
    proxy,
    keys,
  });
  const parts = [
    prometheus?.text,
    stateMetrics(gateway, options.trust),
    () => keys.terminals.metrics(),
    options.moreMetrics,
  ];
  const metricsText = prometheus && (async () => (await Promise.all(parts.map(async (part) => part?.()))).join(''));
  try {
    await gateway.start(metricsText && (options.shareMetrics?.(metricsText) ?? metricsText));
  } catch (error) {
    await gateway.stop();
    throw error;
  }
  return gateway;
}
