import { z } from 'zod';
import { AUDIT_FORMATS } from '#store';

/** With commas between them, or the parameter repeated. */
const listOf = (item: z.ZodType<string, string>): z.ZodOptional<z.ZodType<string[]>> =>
  z
    .union([z.string(), z.array(z.string())])
    .transform((given) => [given].flat().flatMap((text) => text.split(',').map((part) => part.trim())))
    .pipe(z.array(item).max(100))
    .optional();

const time = z
  .union([z.iso.date(), z.iso.datetime({ offset: true })], 'Give a date, or a time with its zone (write + as %2B)')
  .transform((text) => new Date(text))
  .optional();

export const AuditQuery = z.strictObject({
  from: time.describe('Records from this time on. A date is its start in UTC'),
  to: time.describe('Records before this time'),
  readerId: listOf(z.string().min(1).max(64)),
  verdict: listOf(z.enum(['valid', 'invalid', 'indeterminate', 'aborted'])),
  pseudonym: listOf(z.string().regex(/^[\da-f]{32}$/)).describe('From POST /v1/audit/pseudonyms'),
  format: z.enum(AUDIT_FORMATS).default('jsonl'),
});

export const PseudonymRequest = z.strictObject({
  documentNumber: z
    .string()
    .max(150)
    .refine((text) => /[\p{L}\p{N}]/u.test(text), 'Give a number with a letter or a digit in it'),
});

export const Pseudonyms = z.object({ pseudonyms: z.array(z.string()).describe('One for each secret that is held') });

export const AuditKeyList = z.object({
  keys: z.array(z.object({ key: z.string(), pem: z.string() })).describe('Ed25519, the current one first'),
});

export const AuditCheckpoint = z.object({
  version: z.literal(1),
  id: z.string(),
  time: z.string(),
  type: z.literal('checkpoint'),
  from: z.int(),
  previous: z.string(),
  seq: z.int(),
  hash: z.string(),
  trimmed: z.int().optional(),
  forged: z.array(z.int()).optional(),
  marks: z.string(),
  keys: z.array(z.string()),
  signatures: z.array(z.string()),
});

const place = z.object({ seq: z.int(), time: z.string() }).optional();

export const AuditVerification = z.object({
  status: z.string().describe('whole or tampered'),
  records: z.int(),
  checkpoints: z.int(),
  first: place,
  last: place,
  lastCheckpoint: place,
  uncovered: z.int().describe('The records at the end that nothing signs yet'),
  trimmedThrough: z.int().optional().describe('The last record that retention has deleted'),
  longestUnsignedMs: z.number(),
  keys: z.array(z.string()),
  problems: z
    .array(z.object({ kind: z.string(), seq: z.int(), through: z.int().optional(), line: z.int() }))
    .describe('The first twenty'),
});
