import { type INestApplication, applyDecorators } from '@nestjs/common';
import { ApiBearerAuth, ApiOperation, ApiResponse, DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { z } from 'zod';
import { REFUSALS, type RefusalCode } from '../refusal.js';
import { SOFTWARE_VERSION } from '../version.js';
import { PROBLEM_TYPE } from './problems.js';
import { Event, Problem } from './schemas.js';

export interface Operation {
  /** The name that a generated client gives the call. */
  readonly id: string;
  readonly summary: string;
  readonly status?: number;
  /** The schema of a JSON answer, or the media type of one that is text. */
  readonly with: z.ZodType | `text/${string}`;
  readonly or?: readonly RefusalCode[];
  /** Outside /v1, where no key is asked for. */
  readonly open?: true;
}

const FOR_ANY_CALLER = ['invalid-request', 'unauthorized', 'internal-error', 'unavailable'] as const;
const PROBLEM_CONTENT = { [PROBLEM_TYPE]: { schema: { $ref: '#/components/schemas/Problem' } } };

/** Describes a route in /openapi.json. */
export function Answers({ id, summary, status = 200, with: body, or = [], open }: Operation): MethodDecorator {
  const codes = [...or, ...(open ? [] : FOR_ANY_CALLER)];
  const problems = [...new Set(codes.map((code) => REFUSALS[code][0]))].map((failure) => {
    const description = codes.filter((code) => REFUSALS[code][0] === failure).join(', ');
    return ApiResponse({ status: failure, description, content: PROBLEM_CONTENT });
  });
  const content =
    typeof body === 'string' ? { content: { [body]: { schema: { type: 'string' } } } } : { standardSchema: body };
  return applyDecorators(
    ApiOperation({ operationId: id, summary }),
    ApiResponse({ status, description: 'Success', ...content }),
    ...problems,
    ...(open ? [] : [ApiBearerAuth()]),
  );
}

/** An answer may gain fields in any release, so its schema does not forbid others, as Zod's for output would. */
function convert(schema: unknown): { schema: object; components: Record<string, object> } {
  const wrapped = z.toJSONSchema(z.object({ it: schema as z.ZodType }), { target: 'openapi-3.0', io: 'input' });
  const { properties, definitions = {} } = wrapped as { properties?: unknown; definitions?: Record<string, object> };
  return { schema: (properties as { it: object }).it, components: definitions };
}

export function describeApi(app: INestApplication): object {
  const outline = new DocumentBuilder()
    .setTitle('idgate')
    .setDescription('Verifies identity documents. A rejected document is a verdict, not an error.')
    .setVersion(SOFTWARE_VERSION)
    .addBearerAuth({ type: 'http', scheme: 'bearer', bearerFormat: 'API key' })
    .build();
  const document = SwaggerModule.createDocument(app, outline, { standardSchemaConverter: convert });
  const schemas = { ...document.components?.schemas, ...convert(Problem).components, ...convert(Event).components };
  return { ...document, components: { ...document.components, schemas } };
}
