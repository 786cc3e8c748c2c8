import { Controller, Get } from '@nestjs/common';
import { z } from 'zod';
import { type TerminalsStatus, Terminals } from '../terminals/index.js';
import { Answers } from './openapi.js';
import { time } from './schemas.js';

const names = z.array(z.string());
const reference = { holderReference: z.string(), type: z.string() };

const TerminalList = z
  .object({
    terminals: z.array(
      z.object({
        ...reference,
        state: z.enum(['valid', 'expired', 'not-yet-valid']),
        validFrom: time,
        expiresAt: time.describe("The first end of the terminal's, the DV's and the CVCA's certificate"),
        dv: z.string(),
        cvca: z.string(),
        trustPoints: names.describe('Those from which a chip can be led to it'),
        rights: names.describe('The effective authorization'),
        key: z.enum(['file', 'token']),
        sectors: z.array(z.object({ hash: z.string(), hasKey: z.boolean(), id: z.string().optional() })),
      }),
    ),
    authorities: z.array(
      z.object({
        ...reference,
        authorityReference: z.string(),
        role: z.string(),
        effectiveDate: z.string(),
        expirationDate: z.string(),
      }),
    ),
    requests: z.array(z.object({ holderReference: z.string(), file: z.string() })).describe('Not yet answered'),
    problems: z.array(z.object({ file: z.string().optional(), message: z.string() })),
  })
  .meta({ id: 'Terminals' });

@Controller('v1/terminals')
export class TerminalsController {
  constructor(private readonly terminals: Terminals) {}

  @Get()
  @Answers({
    id: 'listTerminals',
    scope: ['sessions', 'admin'],
    summary: "This instance's terminal certificates, their rights and their expiry",
    with: TerminalList,
  })
  list(): TerminalsStatus {
    return this.terminals.status();
  }
}
