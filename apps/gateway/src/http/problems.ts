// Every error leaves as an RFC 9457 problem, in our own words: those of Fastify and Nest quote the request.
import { maxHeaderSize } from 'node:http';
import type { Socket } from 'node:net';
import { type ArgumentsHost, Catch, type ExceptionFilter, HttpException } from '@nestjs/common';
import type { FastifyReply, FastifyRequest, HTTPMethods } from 'fastify';
import { type Logger, describeFault, errorCode } from '#runtime';
import type { Health } from '../health.js';
import { REFUSALS, Refusal } from '../refusal.js';
import { BODY_LIMIT, FILES_BODY_LIMIT, SEND_JSON } from './body.js';

export const PROBLEM_TYPE = 'application/problem+json';
const METHODS: readonly HTTPMethods[] = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE'];

function problemOf({ code, message, extensions }: Refusal): { status: number; body: string } {
  const [status, title] = REFUSALS[code];
  return {
    status,
    body: JSON.stringify({ type: `urn:idgate:problem:${code}`, title, status, detail: message, ...extensions }),
  };
}

export function sendProblem(reply: FastifyReply, refusal: Refusal): void {
  const { status, body } = problemOf(refusal);
  const headers = {
    ...refusal.headers,
    ...((status === 429 || status === 503) && { 'retry-after': String(refusal.extensions.retryAfter ?? 1) }),
  };
  void reply
    .code(status)
    .type(PROBLEM_TYPE)
    .headers({ ...headers, 'cache-control': 'no-store' })
    .send(body);
}

const BROKEN: Readonly<Record<string, string>> = {
  HPE_HEADER_OVERFLOW: `Its headers are larger than ${maxHeaderSize >> 10} KiB.`,
  ERR_HTTP_REQUEST_TIMEOUT: 'It was sent too slowly.',
};

/** For what Node cannot even parse as HTTP. */
export function answerBrokenRequest(error: Error, socket: Socket): void {
  const cause = BROKEN[errorCode(error) ?? ''] ?? 'It is not well-formed HTTP.';
  const { body } = problemOf(new Refusal('invalid-request', cause));
  const head = `HTTP/1.1 400 Bad Request\r\nConnection: close\r\nCache-Control: no-store\r\nContent-Type: ${PROBLEM_TYPE}`;
  if (socket.writable) {
    socket.write(`${head}\r\nContent-Length: ${body.length}\r\n\r\n${body}`);
  }
  socket.destroy();
}

/** RFC 9110 §15.5.6. */
export function refuseOtherMethod({ is404, server, url }: FastifyRequest): void {
  // Fastify's types leave out the `null` that it returns for no route.
  const has = (method: HTTPMethods): boolean => (server.findRoute({ method, url }) as unknown) !== null;
  const allow = is404 ? METHODS.filter(has).join(', ') : '';
  if (allow !== '') {
    throw new Refusal('method-not-allowed', `It takes ${allow}.`, {}, { headers: { allow } });
  }
}

export function refusalForStatus(status: number): Refusal {
  switch (status) {
    case 404:
      return new Refusal('not-found', 'No route has this path. /openapi.json lists them.');
    case 413:
      return new Refusal(
        'body-too-large',
        `A body can have ${BODY_LIMIT >> 10} KiB, and one with files ${FILES_BODY_LIMIT >> 20} MiB.`,
      );
    case 415:
      return new Refusal('unsupported-media-type', SEND_JSON);
    default:
      return new Refusal('invalid-request', 'Its address, headers or body cannot be read.');
  }
}

@Catch()
export class ProblemFilter implements ExceptionFilter {
  constructor(
    private readonly health: Health,
    private readonly logger: Logger,
  ) {}

  catch(error: unknown, host: ArgumentsHost): void {
    void this.#refusalFor(error).then((refusal) => {
      sendProblem(host.switchToHttp().getResponse<FastifyReply>(), refusal);
    });
  }

  async #refusalFor(error: unknown): Promise<Refusal> {
    if (error instanceof Refusal) {
      if (error.cause !== undefined) {
        this.logger.error({ err: error.cause }, error.message);
      }
      return error;
    }
    if (error instanceof HttpException && error.getStatus() < 500) {
      return refusalForStatus(error.getStatus());
    }
    this.logger.error({ fault: describeFault(error) }, 'A request failed');
    const obstacles = await this.health.obstacles();
    return obstacles.length > 0
      ? new Refusal('unavailable', `Try again: ${obstacles.join(', ')}.`)
      : new Refusal('internal-error', 'The cause is in its log.');
  }
}
