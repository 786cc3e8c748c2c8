import { Body, Controller, HttpCode, Post } from '@nestjs/common';
import { z } from 'zod';
import { Retrievals } from '../server-retrieval/retrievals.js';
import { Authenticated, type Caller } from './caller.js';
import { Answers } from './openapi.js';
import { PassportFiles, Result, lowerCased, optional, strict } from './schemas.js';
import { shownTo, sourceOf } from './verifications.controller.js';

/** A QR code holds less. */
const text = z.string().trim().min(1).max(8192);

const ServerRetrieval = strict({
  engagement: optional(text).describe('The text of the QR code, which starts with mdoc:'),
  method: optional(z.preprocess(lowerCased, z.enum(['webapi', 'oidc']))).describe(
    'Needed with a token. With an engagement, webapi is preferred by default',
  ),
  url: optional(text).describe('The issuer URL that came with the token'),
  token: optional(text).describe('The server retrieval token'),
  request: optional(z.preprocess(lowerCased, z.string().max(64))).describe(
    'The request profile. By default, IDGATE_MDOC_REQUEST',
  ),
  profile: PassportFiles.shape.profile,
})
  .refine(({ engagement, method, url, token }) => (engagement ? !url && !token : method && url && token), {
    error: 'Give either engagement, or method, url and token',
  })
  .meta({ id: 'ServerRetrieval' });

@Controller('v1/server-retrieval')
export class ServerRetrievalController {
  constructor(private readonly retrievals: Retrievals) {}

  @Post()
  @HttpCode(200)
  @Answers({
    id: 'retrieveFromIssuer',
    scope: 'sessions',
    summary: "Fetch an mdoc from its issuer's server with the wallet's token, and verify it",
    with: Result,
    or: ['unreadable-document', 'unknown-request', 'body-too-large', 'unsupported-media-type'],
  })
  async retrieve(
    @Body({ schema: ServerRetrieval }) body: z.output<typeof ServerRetrieval>,
    @Authenticated() caller: Caller,
  ): Promise<object> {
    const result = await this.retrievals.retrieve({ ...body, ...sourceOf(caller), signal: caller.signal });
    // The issuer may have taken minutes.
    await caller.confirm();
    return shownTo(caller, result);
  }
}
