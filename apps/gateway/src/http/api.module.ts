import { type DynamicModule, Module } from '@nestjs/common';
import { AuditLog, type Stores, TrustSnapshots } from '#store';
import type { EventHub } from '../event-hub.js';
import { Health } from '../health.js';
import { Readers } from '../readers.js';
import { Retrievals } from '../server-retrieval/retrievals.js';
import { Sessions } from '../sessions/sessions.js';
import { Terminals } from '../terminals/index.js';
import { Verifications } from '../verifications.js';
import { AGENT_STORES, AgentsController } from './agents.controller.js';
import { AuditController } from './audit.controller.js';
import { DEMO, type Demo, DemoController } from './demo.controller.js';
import { EventStreams } from './event-streams.js';
import { EventsController } from './events.controller.js';
import { FilesController, TRUST_BASIS } from './files/files.controller.js';
import type { Basis } from './files/judge.js';
import { MeController } from './me.controller.js';
import { API_DOCUMENT, BUS_DOCUMENT, METRICS_TEXT, OperationsController } from './operations.controller.js';
import { ReadersController } from './readers.controller.js';
import { ServerRetrievalController } from './server-retrieval.controller.js';
import { SessionsController } from './sessions.controller.js';
import { TerminalsController } from './terminals.controller.js';
import { TrustController } from './trust.controller.js';
import { VerificationsController } from './verifications.controller.js';

/** What the controllers call. It is built without Nest, and runs without it. */
export interface Services {
  readonly sessions: Sessions;
  readonly verifications: Verifications;
  readonly retrievals: Retrievals;
  readonly readers: Readers;
  readonly hub: EventHub;
  readonly health: Health;
  readonly stores: Stores;
  readonly terminals: Terminals;
  readonly demo?: Demo;
}

@Module({
  controllers: [
    SessionsController,
    EventsController,
    VerificationsController,
    FilesController,
    ServerRetrievalController,
    ReadersController,
    AgentsController,
    TrustController,
    TerminalsController,
    AuditController,
    MeController,
    OperationsController,
  ],
})
export class ApiModule {
  static over(
    services: Services,
    metricsText: () => Promise<string>,
    apiDocument: () => object,
    busDocument: object,
    trustBasis: () => Basis,
  ): DynamicModule {
    return {
      module: ApiModule,
      controllers: services.demo ? [DemoController] : [],
      providers: [
        { provide: DEMO, useValue: services.demo ?? null },
        { provide: Terminals, useValue: services.terminals },
        { provide: Sessions, useValue: services.sessions },
        { provide: Verifications, useValue: services.verifications },
        { provide: Retrievals, useValue: services.retrievals },
        { provide: Readers, useValue: services.readers },
        { provide: EventStreams, useValue: new EventStreams(services.hub) },
        { provide: TrustSnapshots, useValue: services.stores.trust },
        { provide: TRUST_BASIS, useValue: trustBasis },
        { provide: AGENT_STORES, useValue: services.stores },
        { provide: AuditLog, useValue: services.stores.audit },
        { provide: Health, useValue: services.health },
        { provide: METRICS_TEXT, useValue: metricsText },
        { provide: API_DOCUMENT, useValue: apiDocument },
        { provide: BUS_DOCUMENT, useValue: busDocument },
      ],
    };
  }
}
