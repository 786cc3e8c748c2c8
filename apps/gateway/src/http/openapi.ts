import { type INestApplication, applyDecorators } from '@nestjs/common';
import { RouteConfig } from '@nestjs/platform-fastify';
import {
  ApiBearerAuth,
  ApiExtension,
  ApiOperation,
  ApiResponse,
  ApiSecurity,
  DocumentBuilder,
  SwaggerModule,
} from '@nestjs/swagger';
import { z } from 'zod';
import { SCOPES, type Scope } from '#store';
import { REFUSALS, type RefusalCode } from '../refusal.js';
import { SOFTWARE_VERSION } from '#runtime';
import type { RouteAccess } from './access/admission.js';
import { PROBLEM_TYPE } from './problems.js';
import { Event, Problem } from './schemas.js';

export interface Operation {
  /** The name that a generated client gives the call. */
  readonly id: string;
  readonly summary: string;
  readonly status?: number;
  /** The schema of a JSON answer, or the media types of one that is text. */
  readonly with: z.ZodType | `text/${string}` | string[];
  readonly or?: readonly RefusalCode[];
  /** The scope that a caller needs, or several of which it needs one. A route with neither this nor `open` is refused. */
  readonly scope?: Scope | readonly Scope[];
  /** Outside /v1, where no key is asked for. */
  readonly open?: true;
}

const FOR_ANY_CALLER = [
  'invalid-request',
  'unauthorized',
  'forbidden',
  'too-many-requests',
  'internal-error',
  'unavailable',
] as const;
const PROBLEM_CONTENT = { [PROBLEM_TYPE]: { schema: { $ref: '#/components/schemas/Problem' } } };

function declareAccess({ scope, open }: Operation): MethodDecorator[] {
  const scopes = scope && [scope].flat();
  const route: RouteAccess = { access: open ? 'open' : scopes };
  // OpenAPI 3.0 has no place for the scopes of a bearer key, so they are also an extension.
  const described = scopes ? [ApiBearerAuth(), ApiExtension('x-scopes', scopes)] : [];
  return [RouteConfig(route), ...described, ...(scopes ?? []).map((each) => ApiSecurity('oidc', [`idgate:${each}`]))];
}

/** Says who may call a route, and describes it in /openapi.json. */
export function Answers(operation: Operation): MethodDecorator {
  const { id, summary, status = 200, with: body, or = [], open } = operation;
  const codes = [...or, ...(open ? [] : FOR_ANY_CALLER)];
  const problems = [...new Set(codes.map((code) => REFUSALS[code][0]))].map((failure) => {
    const description = codes.filter((code) => REFUSALS[code][0] === failure).join(', ');
    return ApiResponse({ status: failure, description, content: PROBLEM_CONTENT });
  });
  const content =
    typeof body === 'string' || Array.isArray(body)
      ? { content: Object.fromEntries([body].flat().map((type) => [type, { schema: { type: 'string' } }])) }
      : { standardSchema: body };
  return applyDecorators(
    ApiOperation({ operationId: id, summary }),
    ApiResponse({ status, description: 'Success', ...content }),
    ...problems,
    ...declareAccess(operation),
  );
}

/** An answer may gain fields in any release, so its schema does not forbid others, as Zod's for output would. */
function convert(schema: unknown): { schema: object; components: Record<string, object> } {
  const wrapped = z.toJSONSchema(z.object({ it: schema as z.ZodType }), { target: 'openapi-3.0', io: 'input' });
  const { properties, definitions = {} } = wrapped as { properties?: unknown; definitions?: Record<string, object> };
  return { schema: (properties as { it: object }).it, components: definitions };
}

export function describeApi(app: INestApplication, issuer = ''): object {
  const outline = new DocumentBuilder()
    .setTitle('idgate')
    .setDescription('Verifies identity documents. A rejected document is a verdict, not an error.')
    .setVersion(SOFTWARE_VERSION)
    .addBearerAuth({ type: 'http', scheme: 'bearer', bearerFormat: 'API key' })
    .addSecurity('oidc', {
      type: 'openIdConnect',
      openIdConnectUrl: `${issuer.replace(/\/$/, '')}/.well-known/openid-configuration`,
      description: `Where IDGATE_OIDC_ISSUER is set. Scopes: ${SCOPES.map((scope) => `idgate:${scope}`).join(', ')}`,
    })
    .build();
  const document = SwaggerModule.createDocument(app, outline, { standardSchemaConverter: convert });
  const schemas = { ...document.components?.schemas, ...convert(Problem).components, ...convert(Event).components };
  return { ...document, components: { ...document.components, schemas } };
}
