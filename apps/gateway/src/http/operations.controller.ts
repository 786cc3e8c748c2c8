import { Controller, Get, Header, Inject } from '@nestjs/common';
import { z } from 'zod';
import { Health } from '../health.js';
import { Refusal } from '../refusal.js';
import { Answers } from './openapi.js';
import { Status } from './schemas.js';

export const METRICS_TEXT = Symbol('metrics text');
export const BUS_DOCUMENT = Symbol('bus document');
export const API_DOCUMENT = Symbol('API document');

/** What a load balancer, a scraper and a client generator ask for. None of it needs a key. */
@Controller()
export class OperationsController {
  constructor(
    private readonly health: Health,
    @Inject(METRICS_TEXT) private readonly metricsText: () => Promise<string>,
    @Inject(API_DOCUMENT) private readonly apiDocument: () => object,
    @Inject(BUS_DOCUMENT) private readonly busDocument: object,
  ) {}

  @Get('healthz')
  @Answers({ id: 'getHealth', summary: 'Whether the process is alive', with: Status, open: true })
  healthz(): object {
    return { status: 'ok' };
  }

  @Get('readyz')
  @Answers({ id: 'getReadiness', summary: 'Whether it can verify now', with: Status, or: ['unavailable'], open: true })
  async readyz(): Promise<object> {
    const obstacles = await this.health.obstacles();
    if (obstacles.length > 0) {
      throw new Refusal('unavailable', `Not ready: ${obstacles.join(', ')}.`);
    }
    return { status: 'ok' };
  }

  @Get('metrics')
  @Header('content-type', 'text/plain; version=0.0.4; charset=utf-8')
  @Answers({ id: 'getMetrics', summary: 'Metrics in the Prometheus text format', with: 'text/plain', open: true })
  metrics(): Promise<string> {
    return this.metricsText();
  }

  @Get('openapi.json')
  @Answers({ id: 'getOpenApi', summary: 'This document', with: z.record(z.string(), z.unknown()), open: true })
  openApi(): object {
    return this.apiDocument();
  }

  @Get('asyncapi.json')
  @Answers({
    id: 'getAsyncApi',
    summary: 'The events on the bus, in AsyncAPI 3',
    with: z.record(z.string(), z.unknown()),
    open: true,
  })
  asyncApi(): object {
    return this.busDocument;
  }
}
