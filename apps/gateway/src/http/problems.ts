// Every error leaves as an RFC 9457 problem, in our own words: those of Fastify and Nest quote the request.
import type { Socket } from 'node:net';
import { type ArgumentsHost, Catch, type ExceptionFilter, HttpException } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { type Logger, describeFault } from '#runtime';
import type { Health } from '../health.js';
import { REFUSALS, Refusal } from '../refusal.js';
import { BODY_LIMIT, FILES_BODY_LIMIT } from './body.js';

export const PROBLEM_TYPE = 'application/problem+json';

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
    ...(status === 401 && { 'www-authenticate': 'Bearer' }),
    ...((status === 429 || status === 503) && { 'retry-after': String(refusal.extensions.retryAfter ?? 1) }),
  };
  void reply
    .code(status)
    .type(PROBLEM_TYPE)
    .headers({ ...headers, 'cache-control': 'no-store' })
    .send(body);
}

/** For what Node cannot even parse as HTTP. */
export function answerBrokenRequest(_: Error, socket: Socket): void {
  const { body } = problemOf(
    new Refusal('invalid-request', 'It is not well-formed HTTP, or too slow, or its headers are too large.'),
  );
  const head = `HTTP/1.1 400 Bad Request\r\nConnection: close\r\nCache-Control: no-store\r\nContent-Type: ${PROBLEM_TYPE}`;
  if (socket.writable) {
    socket.write(`${head}\r\nContent-Length: ${body.length}\r\n\r\n${body}`);
  }
  socket.destroy();
}

export function refusalForStatus(status: number): Refusal {
  switch (status) {
    case 404:
      return new Refusal('not-found', 'No route has this method and path. /openapi.json lists them.');
    case 413:
      return new Refusal(
        'body-too-large',
        `A body can have ${BODY_LIMIT >> 10} KiB, and one with files ${FILES_BODY_LIMIT >> 20} MiB.`,
      );
    case 415:
      return new Refusal('unsupported-media-type', 'Send it with the header Content-Type: application/json.');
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
