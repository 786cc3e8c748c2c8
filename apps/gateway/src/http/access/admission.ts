import type { Socket } from 'node:net';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Config } from '#runtime';
import type { Grant, Scope } from '#store';
import { Refusal } from '../../refusal.js';
import { FILES_BODY_LIMIT } from '../body.js';
import { callers } from '../caller.js';
import type { Authenticator } from './authenticator.js';
import { RateLimit, Slots } from './limits.js';

/** With bodies of 8 MiB, one caller can hold 128 MiB. */
const UPLOADS_EACH = 16;

/** What a route declares: the scopes of which a caller needs one, or that it needs no credential. */
export interface RouteAccess {
  readonly access?: readonly Scope[] | 'open';
}

/** Why a grant does not open a route. Administration touches every group, so a limited caller never has it. */
function objection({ scopes, groups }: Grant, needed: readonly Scope[] | undefined): string | undefined {
  if (needed === undefined) {
    return 'This route declares no scope, so nobody may use it.';
  }
  const held = needed.filter((scope) => scopes.includes(scope));
  if (held.length === 0) {
    return `It needs the scope ${needed.join(' or ')}.`;
  }
  if (groups?.length === 0) {
    return 'The token names no group of readers. The claim in IDGATE_OIDC_GROUPS_CLAIM needs their names, or "*".';
  }
  return groups && held.every((scope) => scope === 'admin')
    ? 'Administration needs a credential that is not limited to groups.'
    : undefined;
}

/** Decides whether a request goes on. It runs before a body is read, and for every route there is. */
export class Admission {
  readonly #open = new Map<Socket, Set<AbortController>>();
  readonly #rate: RateLimit;
  readonly #requests: Slots;
  readonly #uploads = new Slots(UPLOADS_EACH);
  #closed = false;

  constructor(
    private readonly authenticator: Authenticator,
    { httpRateLimit, httpOpenLimit }: Config,
  ) {
    this.#rate = new RateLimit(httpRateLimit);
    this.#requests = new Slots(httpOpenLimit);
  }

  /** Throws a `Refusal`. */
  async admit(request: FastifyRequest, reply: FastifyReply): Promise<void> {
    const { url: route, config, bodyLimit } = request.routeOptions;
    const { access } = config as RouteAccess;
    if (access === 'open' || (route === undefined && !request.url.startsWith('/v1'))) {
      return;
    }
    const signal = this.#signalFor(request.raw.socket, reply);
    const identity = await this.authenticator.identify(request);
    const retryAfter = this.#rate.spend(identity.keyId);
    if (retryAfter > 0) {
      throw new Refusal('too-many-requests', 'This credential has used up IDGATE_HTTP_RATE_LIMIT.', { retryAfter });
    }
    const denial = route === undefined ? undefined : objection(identity, access);
    if (denial !== undefined) {
      this.authenticator.note(request, 'forbidden', identity.keyId);
      throw new Refusal('forbidden', denial);
    }
    this.#hold(this.#requests, 'requests', identity.keyId, signal);
    if (bodyLimit === FILES_BODY_LIMIT) {
      this.#hold(this.#uploads, 'uploads of files', identity.keyId, signal);
    }
    callers.set(request, { ...identity, signal });
  }

  /** Ends every wait and stream. */
  close(): void {
    this.#closed = true;
    for (const socket of this.#open.keys()) {
      this.#abortAll(socket);
    }
  }

  #hold(slots: Slots, what: string, keyId: string, until: AbortSignal): void {
    const release = slots.take(keyId);
    if (!release) {
      throw new Refusal('too-many-requests', `A credential can have ${slots.each} ${what} open at once.`, {
        retryAfter: 1,
      });
    }
    if (until.aborted) {
      release();
    } else {
      until.addEventListener('abort', release);
    }
  }

  /** Node never closes the response to a request that was still queued behind another when its connection ended. */
  #signalFor(socket: Socket, reply: FastifyReply): AbortSignal {
    if (this.#closed || socket.destroyed) {
      return AbortSignal.abort();
    }
    if (!this.#open.has(socket)) {
      this.#open.set(socket, new Set());
      socket.once('close', () => {
        this.#abortAll(socket);
      });
    }
    const controller = new AbortController();
    this.#open.get(socket)?.add(controller);
    reply.raw.once('close', () => {
      this.#open.get(socket)?.delete(controller);
      controller.abort();
    });
    return controller.signal;
  }

  #abortAll(socket: Socket): void {
    for (const controller of this.#open.get(socket) ?? []) {
      controller.abort();
    }
    this.#open.delete(socket);
  }
}
