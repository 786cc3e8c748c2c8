import { type ExecutionContext, createParamDecorator } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import type { Grant } from '#store';

/** Who is asking, for as long as their request lasts. */
export interface Caller extends Grant {
  /** The id of their API key, or the subject or client that their token names. */
  readonly keyId: string;
  /** Aborted when they hang up, or the gateway stops. For HEAD it is from the start: nothing is waited for or used up. */
  readonly signal: AbortSignal;
  /** For a request that has waited: rejects when their key has been revoked since, or their token has expired. */
  confirm(): Promise<void>;
}

export const callers = new WeakMap<FastifyRequest, Caller>();

export const Authenticated = createParamDecorator((_: unknown, context: ExecutionContext) =>
  callers.get(context.switchToHttp().getRequest<FastifyRequest>()),
);

export const mayReadPersonalData = ({ scopes }: Caller): boolean => scopes.includes('personal-data');
