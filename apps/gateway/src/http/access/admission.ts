import type { Socket } from 'node:net';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Config } from '#runtime';
import type { Grant, Scope } from '#store';
import { Refusal } from '../../refusal.js';
import { FILES_BODY_LIMIT, declaredSize } from '../body.js';
import { callers } from '../caller.js';
import type { Authenticator } from './authenticator.js';
import { challenge } from './challenge.js';
import { RateLimit, Slots } from './limits.js';

const UPLOADS_EACH = 16;
/** Of the bodies with files that are held at once. Each takes several times its size while it is decoded. */
const UPLOAD_BYTES = 8 * FILES_BODY_LIMIT;
/** Less, so that one caller's slow uploads leave room for the others. */
const UPLOAD_BYTES_EACH = 6 * FILES_BODY_LIMIT;

/** What a route declares: the scopes of which a caller needs one, or that it needs no credential. */
export interface RouteAccess {
  readonly access?: readonly Scope[] | 'open';
}

const tokenScopes = (scopes: readonly Scope[]): string[] => scopes.map((scope) => `idgate:${scope}`);

/** Why a grant does not open a route. Administration touches every group, so a limited caller never has it. */
function objection({ scopes, groups }: Grant, needed: readonly Scope[] | undefined): string | undefined {
  if (needed === undefined) {
    return 'This route declares no scope, so nobody may use it.';
  }
  const held = needed.filter((scope) => scopes.includes(scope));
  if (held.length === 0) {
    const inToken = `In a token that is ${tokenScopes(needed).join(' or ')}, in the claim that IDGATE_OIDC_SCOPE_CLAIM names`;
    return `It needs the scope ${needed.join(' or ')}. ${inToken}.`;
  }
  if (groups?.length === 0) {
    return 'The token names no group of readers. The claim in IDGATE_OIDC_GROUPS_CLAIM needs their names, or "*".';
  }
  return groups && held.every((scope) => scope === 'admin')
    ? 'Administration needs a credential that is not limited to groups.'
    : undefined;
}

const tooMany = (what: string): Refusal =>
  new Refusal('too-many-requests', `A credential can have ${what} open at once.`, { retryAfter: 1 });

/** Keeps what was taken from some `Slots` until the request is over, or throws when nothing was. */
function hold(release: (() => void) | undefined, until: AbortSignal, refusal: () => Refusal): void {
  if (!release) {
    throw refusal();
  }
  if (until.aborted) {
    release();
  } else {
    until.addEventListener('abort', release);
  }
}

/** Decides whether a request goes on. It runs before a body is read, and for every route there is. */
export class Admission {
  readonly #open = new Map<Socket, Set<AbortController>>();
  readonly #rate: RateLimit;
  readonly #requests: Slots;
  readonly #uploads = new Slots(UPLOADS_EACH);
  readonly #ownBytes = new Slots(UPLOAD_BYTES_EACH);
  readonly #allBytes = new Slots(UPLOAD_BYTES);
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
      const [scope = ''] = tokenScopes(access ?? []);
      throw new Refusal('forbidden', denial, {}, challenge({ error: 'insufficient_scope', scope }));
    }
    hold(this.#requests.take(identity.keyId), signal, () => tooMany(`${this.#requests.each} requests`));
    if (bodyLimit === FILES_BODY_LIMIT) {
      this.#holdUpload(identity.keyId, Math.min(declaredSize(request.headers), FILES_BODY_LIMIT), signal);
    }
    callers.set(request, { ...identity, signal: request.method === 'HEAD' ? AbortSignal.abort() : signal });
  }

  /** Ends every wait and stream. */
  close(): void {
    this.#closed = true;
    for (const socket of this.#open.keys()) {
      this.#abortAll(socket);
    }
  }

  #holdUpload(keyId: string, size: number, until: AbortSignal): void {
    hold(this.#uploads.take(keyId), until, () => tooMany(`${UPLOADS_EACH} uploads of files`));
    hold(this.#ownBytes.take(keyId, size), until, () =>
      tooMany(`${UPLOAD_BYTES_EACH >> 20} MiB of uploads, each without Content-Length counted as the largest,`),
    );
    hold(
      this.#allBytes.take('', size),
      until,
      () => new Refusal('overloaded', 'Too many files are being verified. Try again.'),
    );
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
