import { Body, Controller, HttpCode, Post } from '@nestjs/common';
import type { z } from 'zod';
import { Verifications } from '../verifications.js';
import { Authenticated, type Caller } from './caller.js';
import { Answers } from './openapi.js';
import { PassportFiles, Result } from './schemas.js';

@Controller('v1/verifications')
export class VerificationsController {
  constructor(private readonly verifications: Verifications) {}

  @Post('passport')
  @HttpCode(200)
  @Answers({
    id: 'verifyPassport',
    summary: 'Verify the files of a passport that was read elsewhere',
    with: Result,
    or: ['unreadable-document', 'unreadable-access-key', 'body-too-large', 'unsupported-media-type'],
  })
  passport(
    @Body({ schema: PassportFiles }) body: z.output<typeof PassportFiles>,
    @Authenticated() { keyId }: Caller,
  ): Promise<object> {
    return this.verifications.passport({ ...body, keyId });
  }
}
