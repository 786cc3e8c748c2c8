import 'reflect-metadata';
import type { AddressInfo } from 'node:net';
import type { NestApplicationOptions } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter, type NestFastifyApplication } from '@nestjs/platform-fastify';
import type { FastifyInstance, FastifyReply } from 'fastify';
import { describeBus, topicsFor } from '#messaging';
import type { TrustStore } from '#pki';
import { type Config, type Logger, StartupError, errorCode, errorMessage, SOFTWARE_VERSION } from '#runtime';
import type { BoundedAudit } from '../audit/bounded-audit.js';
import type { Metrics } from '../metrics.js';
import { Admission } from './access/admission.js';
import { Authenticator } from './access/authenticator.js';
import { ApiModule, type Services } from './api.module.js';
import { acceptJson } from './body.js';
import { serveConsole } from './console.js';
import { describeApi } from './openapi.js';
import { ProblemFilter, answerBrokenRequest, refusalForStatus, refuseOtherMethod, sendProblem } from './problems.js';
import { followRenewals, readServerIdentity } from './tls.js';
import { NoStrayParameters, ValidationPipe } from './validation.js';

/** For sending a request, not for waiting on its answer. */
const REQUEST_TIMEOUT_MS = 60_000;
const CLOSE_GRACE_MS = 2000;

export interface HttpOptions {
  readonly config: Config;
  readonly logger: Logger;
  readonly metrics: Metrics;
  readonly metricsText: () => Promise<string>;
  readonly refusals: BoundedAudit;
  readonly trust: () => TrustStore;
  readonly clock: () => Date;
}

export interface HttpServer {
  readonly url: string;
  close(): Promise<void>;
}

function listenError(error: unknown, { httpHost, httpPort }: Config): StartupError {
  const cause = {
    EADDRINUSE: 'the port is in use. Stop what has it, or set IDGATE_HTTP_PORT',
    EACCES: 'permission denied. Set IDGATE_HTTP_PORT to a port above 1023',
    EADDRNOTAVAIL: 'this machine has no such address. Check IDGATE_HTTP_HOST',
  }[errorCode(error) ?? ''];
  return new StartupError(
    `Cannot listen on ${httpHost}:${httpPort}: ${cause ?? `${errorMessage(error)}. Check IDGATE_HTTP_HOST`}`,
  );
}

function addHooks(fastify: FastifyInstance, admission: Admission, metrics: Metrics): void {
  fastify.addHook('onRequest', async (request, reply) => {
    void reply.headers({ 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' });
    await admission.admit(request, reply);
    refuseOtherMethod(request);
  });
  fastify.addHook('onResponse', ({ method, routeOptions }, reply, done) => {
    const route = routeOptions.url === undefined ? 'none' : `${method} ${routeOptions.url}`;
    metrics.requestDuration.record(reply.elapsedTime / 1000, { route, status: reply.statusCode });
    done();
  });
}

async function createAdmission({ stores }: Services, { config, logger, refusals }: HttpOptions): Promise<Admission> {
  const { oidcIssuer: issuer } = config;
  const tokens = issuer ? new (await import('./access/tokens.js')).TokenVerifier(issuer, config, logger) : undefined;
  return new Admission(new Authenticator(stores.apiKeys, tokens, refusals, config.httpRefusalLimit), config);
}

function urlOf(scheme: string, { address, family, port }: AddressInfo): string {
  return `${scheme}://${family === 'IPv6' ? `[${address}]` : address}:${port}`;
}

export async function startHttp(services: Services, options: HttpOptions): Promise<HttpServer> {
  const { config, logger, metrics, metricsText } = options;
  const https = readServerIdentity(config);
  const adapter = new FastifyAdapter({
    ...(https && { https }),
    trustProxy: config.httpTrustedProxies ? [...config.httpTrustedProxies] : false,
    requestTimeout: REQUEST_TIMEOUT_MS,
    return503OnClosing: false,
    exposeHeadRoutes: true,
    routerOptions: { ignoreTrailingSlash: true },
    clientErrorHandler: answerBrokenRequest,
    frameworkErrors: (_error: unknown, _request: unknown, reply: FastifyReply) => {
      sendProblem(reply, refusalForStatus(400));
    },
  });
  const fastify: FastifyInstance = adapter.getInstance();
  const admission = await createAdmission(services, options);
  acceptJson(fastify);
  addHooks(fastify, admission, metrics);
  serveConsole(fastify);

  let document: object | undefined;
  const busDocument = describeBus(topicsFor(config.topicPrefix), SOFTWARE_VERSION);
  const module = ApiModule.over(
    services,
    metricsText,
    () => (document ??= describeApi(app, config.oidcIssuer)),
    busDocument,
    () => ({ trust: options.trust(), at: options.clock() }),
  );
  // eslint-disable-next-line @typescript-eslint/no-unsafe-class-instance-assignment -- Nest declares options as a class
  const settings: NestApplicationOptions = { logger: false, bodyParser: false, abortOnError: false };
  const app: NestFastifyApplication = await NestFactory.create<NestFastifyApplication>(module, adapter, settings);
  app.useGlobalGuards(new NoStrayParameters()).useGlobalPipes(new ValidationPipe());
  await app.useGlobalFilters(new ProblemFilter(services.health, logger)).init();
  await app.listen(config.httpPort, config.httpHost).catch(async (error: unknown) => {
    await app.close();
    throw listenError(error, config);
  });

  const { server } = fastify;
  const stopRenewing = https && followRenewals(server, config, logger);
  return {
    url: urlOf(https ? 'https' : 'http', server.address() as AddressInfo),
    async close() {
      stopRenewing?.();
      admission.close();
      // A wait that has just been answered leaves its connection open for a next request.
      const closingIdle = setInterval(server.closeIdleConnections.bind(server), 20);
      const closingAll = setTimeout(server.closeAllConnections.bind(server), CLOSE_GRACE_MS);
      await app.close();
      clearInterval(closingIdle);
      clearTimeout(closingAll);
    },
  };
}
