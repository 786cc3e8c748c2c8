// The API's shapes. The same schemas validate requests and make /openapi.json.
import { z } from 'zod';
import { SECRET_CAUSES, SECRET_NAMES } from '#protocols';
import { PROFILE_NAMES } from '../profiles.js';

export const MAX_WAIT_SECONDS = 300;
/** A passport has at most 20 files; the rest is room for whatever else lies in a dump's folder. */
const MAX_FILES = 64;

/** Zod's own message for an unknown field quotes its name, and that is the caller's text. */
export function strict<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  const unknown = `Only these are known here: ${Object.keys(shape).join(', ')}`;
  return z.strictObject(shape, { error: ({ code }) => (code === 'unrecognized_keys' ? unknown : undefined) });
}

export const lowerCased = (value: unknown): unknown => (typeof value === 'string' ? value.trim().toLowerCase() : value);

/** Many serializers write `null` for a field that is not set. */
export const optional = <T extends z.ZodType>(schema: T): z.ZodOptional<z.ZodType<z.output<T> | undefined>> =>
  z.preprocess((value) => value ?? undefined, schema.optional()).optional();

/** One of these words, in any letter case. */
export const choice = <const Word extends string>(words: readonly Word[]): z.ZodType<Word> =>
  z.preprocess(lowerCased, z.enum(words));

const profile = choice(PROFILE_NAMES);
const readerId = z.string().trim().min(1).max(200);
const mrz = z.string().max(1000).describe('The whole machine-readable zone, with or without line breaks');
const typedDate = z.string().max(20).describe('YYMMDD, as in the MRZ, or YYYY-MM-DD');
export const time = z.iso.datetime().meta({ pattern: undefined });

const group = z.string().optional().describe('The group that the reader is in, or was in at the time');

export const Id = z.string().max(200);
export const EventId = z.string().regex(/^\d{1,15}-\d{1,15}$/, 'Expected the id of an event, such as 1700000000000-0');

export const WaitQuery = strict({
  wait: z.coerce
    .number({ error: 'Expected a number of seconds' })
    .min(0)
    .max(MAX_WAIT_SECONDS)
    .default(0)
    .describe(
      'Seconds to wait for the session to end or to need a secret. It is returned as it is when the time is up',
    ),
});

export const SessionsQuery = strict({
  readerId: readerId.optional(),
  limit: z.coerce.number({ error: 'Expected a number' }).int().min(1).max(500).default(50),
});

export const EventsQuery = strict({
  readerId: readerId.optional().describe('Only the events of this reader'),
  after: EventId.optional().describe('Start after this event; 0-0 for all that are kept. Last-Event-ID outranks it'),
  progress: z.stringbool().optional().describe('Also session.progress, for each protocol step that takes a while'),
});

export const NewSessionFields = {
  readerId,
  profile: optional(profile).describe('By default, the profile of the reader'),
  request: optional(z.preprocess(lowerCased, z.string().max(64))).describe(
    'The request profile for an mdoc, such as identity or age-over-21. By default, that of the reader',
  ),
  mrz: optional(mrz),
  fields: optional(strict({ documentNumber: z.string().max(40), dateOfBirth: typedDate, dateOfExpiry: typedDate })),
  can: optional(z.string().max(40).describe('The card access number')),
};

function decodeFiles(files: string[] | Record<string, string>, context: z.RefinementCtx): Buffer[] {
  return Object.values(files).map((text, i) => {
    const base64 = text.replace(/\s+/g, '');
    if (/[^\w+/=-]|=[^=]/.test(base64)) {
      context.addIssue({ code: 'custom', message: `The file at position ${i} is not base64` });
    }
    return Buffer.from(base64, 'base64');
  });
}

/** Before the entries are looked at, each of which could make an issue of its own. */
function countFiles(files: unknown, context: z.RefinementCtx): unknown {
  if (
    typeof files === 'object' &&
    files !== null &&
    (Array.isArray(files) ? files : Object.keys(files)).length > MAX_FILES
  ) {
    context.addIssue({ code: 'custom', message: `At most ${MAX_FILES} files` });
  }
  return files;
}

const files = z.union([z.array(z.string()), z.record(z.string(), z.string())], {
  error: 'Expected an array of base64 strings, or an object of them by file name',
});

export const PassportFiles = strict({
  files: z
    .preprocess(countFiles, files)
    .transform(decodeFiles)
    .describe(
      'EF.SOD and the data groups, each in base64. They are recognised by content; order and names do not matter',
    ),
  mrz: optional(mrz),
  at: optional(
    z
      .union([z.iso.datetime({ offset: true }), z.iso.date()], {
        error: 'Expected a date or a time with its zone, such as 2024-05-01 or 2024-05-01T09:30:00Z',
      })
      .transform((text) => new Date(text)),
  ).describe('Judge at this time instead of now'),
  profile: optional(profile),
}).meta({ id: 'PassportFiles', required: ['files'] });

const verdict = z.enum(['valid', 'invalid', 'indeterminate', 'aborted']);
const kind = z.enum(['passport', 'eid', 'mdoc', 'signature-card']);
const readerState = z.enum(['idle', 'card-present', 'reading', 'offline']);

export const Result = z
  .object({
    id: z.string(),
    kind,
    verdict,
    reason: z.string().optional().describe('Why the session did not finish; only when aborted'),
    message: z.string().optional().describe('What the person at the reader should do; only when aborted'),
    checks: z.array(
      z.object({
        id: z.string(),
        status: z.enum(['passed', 'failed', 'indeterminate', 'skipped']),
        reason: z.string().optional(),
        message: z.string(),
        spec: z.string(),
      }),
    ),
    warnings: z.array(z.object({ code: z.string(), message: z.string() })),
    data: z.record(z.string(), z.unknown()).describe('The decoded fields: the only personal part'),
    stats: z.object({ durationMs: z.number(), roundTrips: z.number(), apdus: z.number() }),
    profile: z.string(),
    verifiedAt: time,
    trustSnapshot: z.number().nullable(),
    serverRetrieval: z
      .object({ method: z.string(), issuer: z.string(), tokenFrom: z.string() })
      .optional()
      .describe("Only after a call to the issuer's server"),
  })
  .meta({ id: 'Result' });

const Needs = z
  .object({
    id: z.string().describe('To be sent with the answer'),
    secret: z.enum(SECRET_NAMES),
    cause: z.enum(SECRET_CAUSES),
    triesLeft: z.number().optional().describe('Of the PIN'),
    displayMessage: z.string().optional().describe('To be shown to the holder first. It is personal data'),
    expiresAt: time,
  })
  .meta({ id: 'Needs', description: 'The secret that a session waits for' });

const interval = { startMs: z.number(), durationMs: z.number() };
const Timeline = z
  .object({
    steps: z.array(z.object({ name: z.string(), ...interval })),
    roundTrips: z.array(z.object({ step: z.string().optional(), apdus: z.number(), ...interval })),
  })
  .meta({ id: 'Timeline', description: 'From the start of reading. Lists of sessions leave it out' });

export const Session = z
  .object({
    id: z.string(),
    state: z.enum(['armed', 'reading', 'ended']),
    origin: z.enum(['api', 'reader']),
    readerId: z.string(),
    agentId: z.string(),
    group,
    profile: z.string(),
    kind: kind.optional().describe('Once it is known'),
    request: z
      .string()
      .optional()
      .describe('The request profile of an mdoc, or the name of a task such as eid:identity'),
    needs: Needs.optional(),
    timeline: Timeline.optional(),
    createdAt: time,
    expiresAt: time.optional().describe('Until when an armed session waits for a document'),
    openedAt: time.optional(),
    endedAt: time.optional(),
    personalData: z
      .enum(['included', 'omitted', 'expired', 'none'])
      .optional()
      .describe('What result.data holds; it is empty unless included'),
    transientData: z
      .enum(['included', 'omitted'])
      .optional()
      .describe(
        'Whether result.data has the elements of an mdoc that are not retained. A caller that waits gets them once',
      ),
    result: Result.optional(),
  })
  .meta({ id: 'Session' });

export const SessionList = z.object({ sessions: z.array(Session) });

const words = z.array(z.string()).optional();

export const Reader = z
  .object({
    id: z.string(),
    agentId: z.string(),
    group,
    profile: z.string(),
    state: readerState,
    seenAt: time.optional(),
    capabilities: z
      .object({ cards: words, extendedLength: z.boolean().optional(), scans: words, phones: words })
      .optional(),
    parts: z
      .array(
        z.object({
          type: z.string(),
          working: z.boolean(),
          device: z.string().optional(),
          problem: z.string().optional(),
        }),
      )
      .optional()
      .describe('Its devices'),
  })
  .meta({ id: 'Reader' });

export const ReaderList = z.object({ readers: z.array(Reader) });

export const Event = z
  .object({
    id: EventId,
    version: z.literal(1),
    type: z.enum([
      'session.armed',
      'session.reading',
      'session.progress',
      'session.needs',
      'session.answered',
      'session.ended',
      'reader.status',
      'events.missed',
    ]),
    time,
    readerId: z.string().optional(),
    group,
    sessionId: z.string().optional(),
    verdict: verdict.optional(),
    reason: z.string().optional(),
    state: readerState.optional(),
    step: z.string().optional(),
    secret: z.enum(SECRET_NAMES).optional().describe('The name of the secret that is needed'),
  })
  .meta({ id: 'Event', description: 'The data of one server-sent event' });

export const Status = z.object({ status: z.literal('ok') });

export const Problem = z
  .object({
    type: z.string().describe('urn:idgate:problem: and a stable code'),
    title: z.string(),
    status: z.number(),
    detail: z.string(),
    errors: z
      .array(z.object({ detail: z.string(), pointer: z.string().optional(), parameter: z.string().optional() }))
      .optional(),
    sessionId: z.string().optional().describe('The session that is in the way'),
    retryAfter: z.number().optional().describe('Seconds to wait, as in the header Retry-After'),
  })
  .meta({ id: 'Problem', description: 'RFC 9457' });
