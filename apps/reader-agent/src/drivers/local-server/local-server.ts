// The HTTP server of a part that programs talk to.
import { createHash, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { type IncomingMessage, STATUS_CODES, type Server, type ServerResponse, createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { isIPv6 } from 'node:net';
import { resolve } from 'node:path';
import {
  ConfigError,
  type Logger,
  MIN_SECRET_LENGTH,
  StartupError,
  describeFault,
  errorCode,
  readCertificates,
  readPrivateKey,
  readTextFile,
  isLoopback,
} from '#runtime';
import type { PartContext } from '../parts.js';
import type { ServerOptions } from './options.js';

const REQUEST_MS = 10_000;
const MAX_CONNECTIONS = 64;

/** A request that is turned down. Its message is sent to the client. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }

  /** RFC 9457. */
  get problem(): object {
    return { title: STATUS_CODES[this.status], status: this.status, detail: this.message };
  }
}

/** The one POST that the server takes. */
export interface Route {
  readonly path: string;
  answer(request: IncomingMessage): Promise<object> | object;
}

export const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
export const bearerOf = ({ headers }: IncomingMessage): string | undefined =>
  /^Bearer +(\S+)$/i.exec(headers.authorization ?? '')?.[1];
export const pathOf = ({ url = '' }: IncomingMessage): string => url.replace(/\/?(\?.*)?$/, '');

function readSecret(path: string): Buffer {
  const secret = readTextFile('secretFile', path);
  if (secret.length < MIN_SECRET_LENGTH || /[^!-~]/.test(secret)) {
    throw new ConfigError(
      `secretFile must hold ${MIN_SECRET_LENGTH} or more ASCII characters without a space, as from "openssl rand -hex 32"`,
    );
  }
  return digest(secret);
}

function serverFor({ tls }: ServerOptions, folder: string): Server {
  const limits = { requestTimeout: REQUEST_MS, headersTimeout: REQUEST_MS, connectionsCheckingInterval: REQUEST_MS };
  if (!tls) {
    return createServer(limits);
  }
  const cert = readCertificates('tls.certFile', resolve(folder, tls.certFile));
  const key = readPrivateKey('tls.keyFile', resolve(folder, tls.keyFile));
  try {
    return createTlsServer({ ...limits, cert, key, handshakeTimeout: REQUEST_MS });
  } catch (error) {
    throw new ConfigError(`tls.keyFile and tls.certFile cannot be used together (${errorCode(error) ?? 'no cause'})`);
  }
}

export class LocalServer {
  readonly server: Server;
  readonly url: string;
  private readonly secret?: Buffer;
  private readonly logger: Logger;

  /** Throws a `ConfigError` for a file that cannot be used. */
  constructor(
    private readonly options: ServerOptions,
    { folder, logger }: PartContext,
  ) {
    const { host, port, tls, secretFile } = options;
    this.secret = secretFile === undefined ? undefined : readSecret(resolve(folder, secretFile));
    this.server = serverFor(options, folder);
    this.server.maxConnections = MAX_CONNECTIONS;
    this.url = `${tls ? 'https' : 'http'}://${isIPv6(host) ? `[${host}]` : host}:${port}`;
    this.logger = logger;
  }

  async listen(route: Route): Promise<void> {
    const { host, port } = this.options;
    this.server.on('request', (request, response) => void this.serve(route, request, response));
    try {
      await once(this.server.listen(port, host), 'listening');
    } catch (error) {
      const cause = errorCode(error) === 'EADDRINUSE' ? 'another program has the port' : (errorCode(error) ?? '');
      throw new StartupError(`Cannot listen on ${this.url}: ${cause}. Give another "port" or "host"`);
    }
    this.server.on('error', (error) => {
      this.logger.warn({ fault: describeFault(error) }, 'A connection could not be accepted');
    });
  }

  close(): void {
    this.server.close();
    this.server.closeAllConnections();
  }

  /** Keeps out the web pages that this machine's browser shows, unless they are listed. Throws a `Refusal`. */
  private screenOrigin({ headers: { origin } }: IncomingMessage): void {
    if (origin !== undefined && !this.options.origins.includes(origin)) {
      throw new Refusal(403, 'This origin is not among the "origins" of the readers file');
    }
  }

  private authenticate(request: IncomingMessage): void {
    if (!this.secret) {
      // Another name is that of a site which has pointed its DNS at this machine.
      if (!isLoopback((request.headers.host ?? '').toLowerCase().replace(/:\d+$/, ''))) {
        throw new Refusal(403, 'Use the address 127.0.0.1 or the name localhost');
      }
    } else if (!timingSafeEqual(digest(bearerOf(request) ?? ''), this.secret)) {
      throw new Refusal(401, 'Send the secret of "secretFile" as "Authorization: Bearer SECRET"');
    }
  }

  private async serve(route: Route, request: IncomingMessage, response: ServerResponse): Promise<void> {
    const send = (status: number, type: string, body: object): void => {
      response.writeHead(status, { 'content-type': type, 'cache-control': 'no-store' }).end(JSON.stringify(body));
    };
    try {
      this.screenOrigin(request);
      if (request.headers.origin !== undefined) {
        response.setHeader('access-control-allow-origin', request.headers.origin);
        response.setHeader('access-control-allow-headers', 'authorization, content-type');
        response.setHeader('access-control-allow-private-network', 'true');
      }
      if (pathOf(request) !== route.path || !['POST', 'OPTIONS'].includes(request.method ?? '')) {
        response.setHeader('allow', 'POST');
        throw new Refusal(pathOf(request) === route.path ? 405 : 404, `Use POST ${route.path}`);
      }
      if (request.method === 'OPTIONS') {
        response.writeHead(204).end();
        return;
      }
      this.authenticate(request);
      send(200, 'application/json', await route.answer(request));
    } catch (error) {
      if (!(error instanceof Refusal)) {
        this.logger.warn({ fault: describeFault(error) }, 'A request failed');
      }
      const refusal = error instanceof Refusal ? error : new Refusal(500, 'The request failed');
      response.setHeader('connection', 'close');
      if (refusal.status === 401) {
        response.setHeader('www-authenticate', 'Bearer');
      }
      send(refusal.status, 'application/problem+json', refusal.problem);
    }
  }
}
