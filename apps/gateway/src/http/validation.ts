import type { ArgumentMetadata, PipeTransform } from '@nestjs/common';
import type { z } from 'zod';
import { type FieldError, Refusal } from '../refusal.js';

const MAX_ERRORS = 10;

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
