import { Body, Controller, HttpCode, Inject, Post } from '@nestjs/common';
import { z } from 'zod';
import { Authenticated, type Caller, mayReadPersonalData } from '../caller.js';
import { MdocResponse } from '../mdoc.schemas.js';
import { Answers } from '../openapi.js';
import { strict } from '../schemas.js';
import { MAX_FILE_BYTES, examineFile } from './examine.js';
import type { Basis } from './judge.js';

export const TRUST_BASIS = Symbol('trust basis');

const AnyFile = strict({
  file: MdocResponse.shape.deviceResponse.describe(`Up to ${MAX_FILE_BYTES >> 20} MiB, in base64`),
}).meta({ id: 'AnyFile', required: ['file'] });

const Examination = z
  .object({
    type: z.string().describe('Such as EF.SOD, DG1, mdoc-response, certificate or master-list'),
    decoded: z
      .record(z.string(), z.unknown())
      .optional()
      .describe('As `idgate inspect --json` has it. For the file of a document, only with the scope personal-data'),
    checks: z
      .array(
        z.object({
          id: z.string(),
          status: z.enum(['passed', 'failed', 'indeterminate', 'skipped']),
          reason: z.string().optional(),
          message: z.string(),
        }),
      )
      .describe("For one certificate, CRL or signed list: what the gateway's trust data says of it"),
  })
  .meta({ id: 'Examination' });

@Controller('v1/verifications')
export class FilesController {
  constructor(@Inject(TRUST_BASIS) private readonly basis: () => Basis) {}

  @Post('file')
  @HttpCode(200)
  @Answers({
    id: 'examineFile',
    scope: 'sessions',
    summary: 'Say what a file is and decode it; judge a certificate, a CRL or a signed list',
    with: Examination,
    or: ['unreadable-document', 'body-too-large', 'unsupported-media-type', 'overloaded'],
  })
  async examine(
    @Body({ schema: AnyFile }) { file }: z.output<typeof AnyFile>,
    @Authenticated() caller: Caller,
  ): Promise<object> {
    const { type, personal, decoded, checks } = await examineFile(file, this.basis());
    return { type, decoded: personal && !mayReadPersonalData(caller) ? undefined : decoded, checks };
  }
}
