// /healthz, /readyz and /metrics, for a worker that runs as its own process.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { type Config, StartupError, errorCode, errorMessage, watchProcess } from '#runtime';
import type { RunningTrustSync } from './worker.js';

export interface OperationsServer {
  readonly url: string;
  close(): void;
}

async function answer(
  worker: RunningTrustSync,
  path: string | undefined,
  processMetrics: () => string,
): Promise<[status: number, type: string, body: string]> {
  const json = (status: number, text: string): [number, string, string] => [
    status,
    'application/json',
    `{"status":"${text}"}`,
  ];
  switch (path) {
    case '/healthz':
      return json(200, 'ok');
    case '/readyz':
      return worker.ready() ? json(200, 'ok') : json(503, 'unavailable');
    case '/metrics':
      return [200, 'text/plain; version=0.0.4; charset=utf-8', (await worker.metrics()) + processMetrics()];
    default:
      return json(404, 'not-found');
  }
}

export async function serveOperations(
  worker: RunningTrustSync,
  { httpHost, trustHttpPort }: Config,
): Promise<OperationsServer> {
  const processMetrics = watchProcess();
  const server = createServer((request, response) => {
    answer(worker, request.url?.split('?')[0], processMetrics).then(
      ([status, type, body]) =>
        response.writeHead(status, { 'content-type': type, 'cache-control': 'no-store' }).end(body),
      () => response.writeHead(500).end(),
    );
  });
  await once(server.listen(trustHttpPort, httpHost), 'listening').catch((error: unknown) => {
    const cause = errorCode(error) ?? errorMessage(error);
    throw new StartupError(`Cannot listen on ${httpHost}:${trustHttpPort} (${cause}). Set IDGATE_TRUST_HTTP_PORT`);
  });
  const { address, family, port } = server.address() as AddressInfo;
  return {
    url: `http://${family === 'IPv6' ? `[${address}]` : address}:${port}`,
    close() {
      server.close().closeAllConnections();
    },
  };
}
