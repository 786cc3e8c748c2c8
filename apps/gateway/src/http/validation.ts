import type { ArgumentMetadata, CanActivate, ExecutionContext, PipeTransform } from '@nestjs/common';
import { ROUTE_ARGS_METADATA, RouteParamtypes } from '@nestjs/common/internal';
import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import { type FieldError, Refusal } from '../refusal.js';
import { callers } from './caller.js';

const MAX_ERRORS = 10;
const NoQuery = z.strictObject({}, { error: 'This route takes no parameters in its address' });

/** @param place `body`, `query`, or the name of a header or a part of the path. */
export function validated<T>(schema: z.ZodType<T>, value: unknown, place: string): T {
  const parsed = schema.safeParse(value);
  if (parsed.success) {
    return parsed.data;
  }
  const errors = parsed.error.issues.slice(0, MAX_ERRORS).map(({ path, message }): FieldError => {
    const names = path.map(String);
    return {
      detail: message,
      ...(place === 'body' ? { pointer: ['#', ...names].join('/') } : { parameter: names[0] ?? place }),
    };
  });
  const sentences = errors.map((error) => {
    const name = 'pointer' in error ? error.pointer.slice(2) || 'body' : error.parameter;
    return `${name}: ${error.detail}.`;
  });
  throw new Refusal('invalid-request', sentences.join(' '), { errors });
}

/** Applies the `schema` of a `@Body`, `@Query` or `@Param`. */
export class ValidationPipe implements PipeTransform {
  transform(value: unknown, { schema, type, data }: ArgumentMetadata): unknown {
    return schema ? validated(schema as z.ZodType, value, data ?? type) : value;
  }
}

/** A /v1 route without a `@Query` takes no parameters. A `?profile=` that is passed over could change a verdict. */
export class NoStrayParameters implements CanActivate {
  canActivate(context: ExecutionContext): boolean {
    const request = context.switchToHttp().getRequest<FastifyRequest>();
    const declared = Reflect.getMetadata(ROUTE_ARGS_METADATA, context.getClass(), context.getHandler().name) as
      object | undefined;
    const hasQuery = Object.keys(declared ?? {}).some((key) => key.startsWith(`${RouteParamtypes.QUERY}:`));
    if (callers.has(request) && !hasQuery) {
      validated(NoQuery, request.query, 'query');
    }
    return true;
  }
}
