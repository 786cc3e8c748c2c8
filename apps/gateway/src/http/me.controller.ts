import { Controller, Get } from '@nestjs/common';
import { z } from 'zod';
import { SCOPES } from '#store';
import { Authenticated, type Caller } from './caller.js';
import { Answers } from './openapi.js';

const Me = z
  .object({
    id: z.string().describe('What the audit log calls this credential'),
    scopes: z.array(z.enum(SCOPES)),
    groups: z.array(z.string()).optional().describe('Absent: every reader'),
  })
  .meta({ id: 'Me' });

@Controller('v1/me')
export class MeController {
  @Get()
  @Answers({ id: 'getMe', scope: SCOPES, summary: 'The scopes and groups of the credential that asks', with: Me })
  get(@Authenticated() { keyId, scopes, groups }: Caller): object {
    return { id: keyId, scopes, groups };
  }
}
