// Every event on the bus. A receiver ignores fields that it does not know, so fields can be added within a version.
import { z } from 'zod';
import { ID_PATTERN } from '../ids.js';
import { PUBLIC_KEY_PATTERN } from '../seal/identity.js';

/** Changes only when a receiver of the old version would misread an event. */
export const PROTOCOL_VERSION = 1;

/** Its alphabet is not checked: what is decoded from it is authenticated or validated next. */
const base64 = (maxBytes: number): z.ZodString =>
  z
    .string()
    .max(4 * Math.ceil(maxBytes / 3))
    .meta({ contentEncoding: 'base64' });

export const id = z.string().regex(ID_PATTERN);
export const verdict = z.enum(['valid', 'invalid', 'indeterminate', 'aborted']);
const sessionId = z.uuid().describe('Chosen by the agent');
const p256Point = base64(65);

const frame = z.object({
  sessionId,
  seq: z.uint32().describe('From 0, in each direction'),
  sealed: base64(600_000).describe('AES-256-GCM under the key of this session and direction'),
});

const successions = z
  .array(z.object({ publicKey: z.string().regex(PUBLIC_KEY_PATTERN), signature: base64(64) }))
  .max(256)
  .readonly()
  .optional()
  .describe("The gateways' keys after the first, oldest first, each signed with the one before");

const names = z.array(z.string().max(32)).max(16).readonly().optional();
const capabilities = z.object({ cards: names, extendedLength: z.boolean().optional(), scans: names, phones: names });

/** Of a device's name or problem, in a status. */
export const MAX_PART_TEXT = 300;
export const MAX_READER_PARTS = 16;
const partText = z.string().max(MAX_PART_TEXT).optional();
const readerParts = z
  .array(z.object({ type: z.string().max(32), working: z.boolean(), device: partText, problem: partText }))
  .max(MAX_READER_PARTS)
  .readonly();

export interface EventDefinition {
  readonly topic: 'uplink' | 'downlink' | 'results' | 'audit';
  readonly summary: string;
  /** `signed` with the sender's enrolled key, `sealed` under the session's key, or left to the broker's ACLs. */
  readonly protection: 'signed' | 'sealed' | 'none';
  readonly data: z.ZodType;
}

export const EVENTS = {
  'idgate.session.opened': {
    topic: 'uplink',
    summary: 'A document is on a reader, or a phone has engaged with it',
    protection: 'signed',
    data: z.object({
      sessionId,
      ephemeralKey: p256Point.describe('The HPKE public key of this session'),
      transport: z.enum(['iso7816', 'mdoc']).describe('A card, or a phone'),
      extendedLength: z.boolean(),
      atr: base64(64).optional(),
    }),
  },
  'idgate.session.response': {
    topic: 'uplink',
    summary: 'What the document answered, or that it is still answering',
    protection: 'sealed',
    data: frame,
  },
  'idgate.session.ended': {
    topic: 'uplink',
    summary: 'The agent will run no more commands of this session',
    protection: 'signed',
    data: z.object({
      sessionId,
      reason: z.enum(['card-removed', 'card-timeout', 'chip-error', 'reader-lost', 'gateway-lost']),
    }),
  },
  'idgate.reader.status': {
    topic: 'uplink',
    summary: 'The state of a reader: at each change, and as a heartbeat',
    protection: 'signed',
    data: z.object({
      state: z.enum(['idle', 'card-present', 'reading', 'offline']),
      capabilities: capabilities.optional().describe('How the reader takes cards and phones, and what it scans'),
      parts: readerParts.optional().describe('Its devices, and whether each works'),
    }),
  },
  'idgate.session.accepted': {
    topic: 'downlink',
    summary: "The gateway's half of the key exchange, with its first frame",
    protection: 'signed',
    data: frame.extend({ encapsulatedKey: p256Point, successions }),
  },
  'idgate.session.command': {
    topic: 'downlink',
    summary: 'A batch of commands, or the outcome',
    protection: 'sealed',
    data: frame,
  },
  'idgate.session.lost': {
    topic: 'downlink',
    summary: 'The gateway of this session is gone, and another has ended it: start again',
    protection: 'signed',
    data: z.object({ sessionId, successions }),
  },
  'idgate.reader.nudged': {
    topic: 'downlink',
    summary: 'A session was armed for this reader: open one if a document is there',
    protection: 'signed',
    data: z.object({ successions }),
  },
  'idgate.result': {
    topic: 'results',
    summary: 'A verdict and its reason codes, without personal data',
    protection: 'none',
    data: z.looseObject({ id: z.string(), verdict, readerId: id.nullish(), data: z.never().optional() }),
  },
  'idgate.audit': {
    topic: 'audit',
    summary: 'A copy of a record of the audit log',
    protection: 'none',
    data: z.looseObject({ id: z.string(), time: z.string(), type: z.string() }),
  },
} as const satisfies Record<string, EventDefinition>;

export type EventType = keyof typeof EVENTS;
export type EventData<Type extends EventType> = z.infer<(typeof EVENTS)[Type]['data']>;

/** CloudEvents 1.0 in the binary mode of its Kafka binding. */
export const HEADERS = z.object({
  'content-type': z.literal('application/json'),
  ce_specversion: z.literal('1.0'),
  ce_id: z.string().min(1).max(128),
  ce_source: z.string().min(1).max(128),
  ce_type: z.string().max(64),
  ce_subject: z.string().max(129).describe('`agent/reader`; on the results and audit topics, the id'),
  ce_time: z.iso.datetime(),
  ce_traceparent: z.string().max(128).describe('W3C Trace Context. The events of a session share one trace'),
  ce_idgateversion: z.literal(String(PROTOCOL_VERSION)),
  ce_signature: base64(64).optional().describe('Ed25519, over the attributes and the data'),
});
