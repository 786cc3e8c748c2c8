// What travels inside sealed frames: a JSON head, and any number of byte strings.
import { z } from 'zod';
import { parseJson } from './envelope.js';
import { verdict } from './schemas.js';

/** As many as a batch has steps. */
const MAX_PARTS = 4096;
/** Several times a machine-readable zone with a scanner's prefix and suffix. */
export const MAX_SCAN_LENGTH = 1024;

/** Of the cause that an agent gives for a phone's failure. */
export const MAX_DETAIL_LENGTH = 300;

const scanned = z.string().max(MAX_SCAN_LENGTH);
const SCAN = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('mrz'), text: scanned, unrepaired: scanned.regex(/^[A-Z0-9<]+$/).optional() }),
  z.object({ kind: z.literal('can'), text: scanned }),
  z.object({ kind: z.literal('fields'), documentNumber: scanned, dateOfBirth: scanned, dateOfExpiry: scanned }),
]);

/** Whether the scan is one that can be sent. */
export const isScan = (scan: unknown): boolean => SCAN.safeParse(scan).success;

export const COMMAND = z.discriminatedUnion('kind', [
  z
    .object({
      kind: z.literal('apdus'),
      stopOn: z.array(z.enum(['error', 'bare-status']).nullable()).max(MAX_PARTS),
      step: z.string().max(64).optional(),
      needs: z.string().max(64).optional(),
    })
    .describe('A batch: each part is a command APDU. Empty ones keep a session open while it needs a PIN'),
  z.object({ kind: z.literal('engage') }).describe("Asks for the phone's engagement"),
  z.object({ kind: z.literal('message') }).describe('The one part is a whole message for the phone'),
  z
    .object({
      kind: z.literal('outcome'),
      outcome: z.object({
        resultId: z.string(),
        verdict,
        reason: z.string().optional(),
        message: z.string().optional(),
      }),
    })
    .describe('For a phone, a part is the last message, or is empty if it needs none'),
]);

export const RESPONSE = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('answers'), scan: SCAN.optional() }).describe('Each part is a response APDU'),
  z
    .object({ kind: z.literal('engagement'), by: z.enum(['qr', 'nfc']) })
    .describe('The parts are the text of the QR code; or the Handover Select and any Handover Request'),
  z
    .object({ kind: z.literal('message'), transport: z.string().max(64).optional() })
    .describe('The one part is a whole message from the phone'),
  z
    .object({
      kind: z.literal('failed'),
      reason: z.string().max(64),
      detail: z.string().max(MAX_DETAIL_LENGTH).optional(),
    })
    .describe('The phone did not answer'),
  z.object({ kind: z.literal('working') }).describe('The batch is still running'),
]);

export type Command = z.infer<typeof COMMAND>;
export type Response = z.infer<typeof RESPONSE>;

export interface Message<Head> {
  readonly head: Head;
  readonly parts: readonly Buffer[];
}

/** Exact lengths would tell one holder's portrait from another's. */
function paddedLength(length: number): number {
  const step = length > 4096 ? 4096 : 512;
  return step * Math.ceil(length / step);
}

/** The count of items, each item after its length, and zeros. The first item is the head. */
export function encodeMessage({ head, parts }: Message<Command | Response>): Buffer {
  if (parts.length > MAX_PARTS) {
    throw new RangeError(`A message has at most ${MAX_PARTS} parts`);
  }
  const items = [Buffer.from(JSON.stringify(head)), ...parts];
  const bytes = Buffer.alloc(paddedLength(items.reduce((sum, item) => sum + 4 + item.length, 4)));
  let offset = bytes.writeUInt32BE(items.length);
  for (const item of items) {
    offset = bytes.writeUInt32BE(item.length, offset);
    offset += item.copy(bytes, offset);
  }
  return bytes;
}

/** `undefined` when the bytes are not such a message. */
export function decodeMessage<Head>(schema: z.ZodType<Head>, bytes: Buffer): Message<Head> | undefined {
  const numberAt = (offset: number): number => (offset + 4 <= bytes.length ? bytes.readUInt32BE(offset) : Infinity);
  const count = numberAt(0);
  const items: Buffer[] = [];
  for (let offset = 4; items.length < count;) {
    const end = offset + 4 + numberAt(offset);
    if (end > bytes.length || count > 1 + MAX_PARTS) {
      return undefined;
    }
    items.push(bytes.subarray(offset + 4, end));
    offset = end;
  }
  const [json, ...parts] = items;
  const head = json && schema.safeParse(parseJson(json)).data;
  return head ? { head, parts } : undefined;
}
