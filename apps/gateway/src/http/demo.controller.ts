import { Body, Controller, Get, HttpCode, Inject, Post } from '@nestjs/common';
import { z } from 'zod';
import { Answers } from './openapi.js';
import { Id, optional, strict } from './schemas.js';

export const DEMO = Symbol('demo');

const Scenario = z.object({
  name: z.string(),
  kind: z.enum(['passport', 'eid', 'mdoc', 'signature-card']),
  description: z.string(),
  expected: z.object({ verdict: z.string(), reason: z.string().optional(), failedCheck: z.string().optional() }),
  secrets: z
    .array(z.object({ secret: z.string(), value: z.string() }))
    .readonly()
    .optional()
    .describe('What the holder types, in order'),
});
const Presentation = strict({ scenario: Id, readerId: optional(Id) });
const Presented = z.object({ readerId: z.string(), sessionId: z.string() });

/** The specimens of `idgate demo`. The gateway itself knows none. */
export interface Demo {
  readonly scenarios: readonly z.output<typeof Scenario>[];
  /** Arms the reader, and lays the specimen on it. Throws a `Refusal`. */
  present(scenario: string, readerId?: string): Promise<z.output<typeof Presented>>;
}

@Controller('v1/demo')
export class DemoController {
  constructor(@Inject(DEMO) private readonly demo: Demo) {}

  @Get('scenarios')
  @Answers({
    id: 'listScenarios',
    scope: 'sessions',
    summary: 'The specimens of the demo',
    with: z.object({ scenarios: z.array(Scenario) }),
  })
  list(): object {
    return { scenarios: this.demo.scenarios };
  }

  @Post('presentations')
  @HttpCode(202)
  @Answers({
    id: 'presentScenario',
    scope: 'sessions',
    summary: 'Present a specimen at a reader of the demo',
    status: 202,
    with: Presented,
    or: ['not-found', 'unknown-reader', 'reader-armed', 'body-too-large', 'unsupported-media-type'],
  })
  present(@Body({ schema: Presentation }) { scenario, readerId }: z.output<typeof Presentation>): Promise<object> {
    return this.demo.present(scenario, readerId);
  }
}
