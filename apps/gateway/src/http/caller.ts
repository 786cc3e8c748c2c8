import { type ExecutionContext, createParamDecorator } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { ApiKeyStore } from '#store';
import type { BoundedAudit } from '../audit/bounded-audit.js';
import { Refusal } from '../refusal.js';

/** Who is asking, for as long as their request lasts. */
export interface Caller {
  readonly keyId: string;
  /** Aborted when they hang up, or the gateway stops. */
  readonly signal: AbortSignal;
  /** For a request that has waited: rejects when their key has been revoked since. */
  confirm(): Promise<void>;
}

const callers = new WeakMap<FastifyRequest, Caller>();

export const Authenticated = createParamDecorator((_: unknown, context: ExecutionContext) =>
  callers.get(context.switchToHttp().getRequest<FastifyRequest>()),
);

/** Lets nothing through to /v1 without an API key. It runs before a body is read, and for every route there is. */
export class Authenticator {
  readonly #open = new Set<AbortController>();
  #closed = false;

  constructor(
    private readonly keys: ApiKeyStore,
    private readonly refusals: BoundedAudit,
  ) {}

  async admit(request: FastifyRequest, reply: FastifyReply): Promise<void> {
    // The route that matched, because the address itself can be spelled in more than one way.
    if (!(request.routeOptions.url ?? request.url).startsWith('/v1')) {
      return;
    }
    const signal = this.#signalFor(reply);
    const header = request.headers.authorization;
    const token = /^bearer +(\S+) *$/i.exec(header ?? '')?.[1];
    const found = await this.keys.authenticate(token ?? '');
    if ('refused' in found) {
      throw this.#refuse(
        request,
        header === undefined ? 'missing' : found.refused,
        'keyId' in found ? found.keyId : undefined,
      );
    }
    const keyId = found.key.id;
    const confirm = async (): Promise<void> => {
      if (!(await this.keys.isActive(keyId))) {
        throw this.#refuse(request, 'revoked', keyId);
      }
    };
    callers.set(request, { keyId, signal, confirm });
  }

  /** Ends every wait and stream. */
  close(): void {
    this.#closed = true;
    for (const controller of this.#open) {
      controller.abort();
    }
  }

  #signalFor(reply: FastifyReply): AbortSignal {
    const controller = new AbortController();
    this.#open.add(controller);
    reply.raw.once('close', () => {
      this.#open.delete(controller);
      controller.abort();
    });
    if (this.#closed) {
      controller.abort();
    }
    return controller.signal;
  }

  #refuse(request: FastifyRequest, cause: string, keyId?: string): Refusal {
    this.refusals.note({ cause, keyId, address: request.ip, route: request.routeOptions.url });
    const state = { missing: '', revoked: 'This key has been revoked. ' }[cause] ?? 'This key is not known. ';
    return new Refusal(
      'unauthorized',
      `${state}Send the header "Authorization: Bearer KEY"; \`idgate key create\` makes a key.`,
    );
  }
}
