import { Body, Controller, HttpCode, Post } from '@nestjs/common';
import type { z } from 'zod';
import { Verifications } from '../verifications.js';
import { Authenticated, type Caller, mayReadPersonalData } from './caller.js';
import { MdocResponse } from './mdoc.schemas.js';
import { Answers } from './openapi.js';
import { PassportFiles, Result } from './schemas.js';
import { SignedData } from './signature.schemas.js';

/** No reader is involved, so the record is a group's only when the caller has just one. */
export const sourceOf = ({ keyId, groups }: Caller): { keyId: string; group?: string } => ({
  keyId,
  group: groups?.length === 1 ? groups[0] : undefined,
});

export const shownTo = (caller: Caller, result: object): object =>
  mayReadPersonalData(caller) ? result : { ...result, data: {} };

@Controller('v1/verifications')
export class VerificationsController {
  constructor(private readonly verifications: Verifications) {}

  @Post('passport')
  @HttpCode(200)
  @Answers({
    id: 'verifyPassport',
    scope: 'sessions',
    summary: 'Verify the files of a passport that was read elsewhere',
    with: Result,
    or: ['unreadable-document', 'unreadable-access-key', 'body-too-large', 'unsupported-media-type', 'overloaded'],
  })
  async passport(
    @Body({ schema: PassportFiles }) body: z.output<typeof PassportFiles>,
    @Authenticated() caller: Caller,
  ): Promise<object> {
    return shownTo(caller, await this.verifications.passport({ ...body, ...sourceOf(caller) }));
  }

  @Post('mdoc')
  @HttpCode(200)
  @Answers({
    id: 'verifyMdoc',
    scope: 'sessions',
    summary: 'Verify the response of an mdoc that was received elsewhere',
    with: Result,
    or: ['unreadable-document', 'unknown-request', 'body-too-large', 'unsupported-media-type', 'overloaded'],
  })
  async mdoc(
    @Body({ schema: MdocResponse }) body: z.output<typeof MdocResponse>,
    @Authenticated() caller: Caller,
  ): Promise<object> {
    return shownTo(caller, await this.verifications.mdoc({ ...body, ...sourceOf(caller) }));
  }

  @Post('signature')
  @HttpCode(200)
  @Answers({
    id: 'verifySignature',
    scope: 'sessions',
    summary: "Verify a signature card's signature, without the card",
    with: Result,
    or: ['unreadable-document', 'body-too-large', 'unsupported-media-type', 'overloaded'],
  })
  async signature(
    @Body({ schema: SignedData }) body: z.output<typeof SignedData>,
    @Authenticated() caller: Caller,
  ): Promise<object> {
    return shownTo(caller, await this.verifications.signature({ ...body, ...sourceOf(caller) }));
  }
}
