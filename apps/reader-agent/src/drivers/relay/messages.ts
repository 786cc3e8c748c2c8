// Version 1 of the relay's protocol: docs/relay.md.
import { z } from 'zod';
import type { GattCharacteristic } from '#protocols/transport';
import type { Signal } from '../parts.js';
import { MAX_TEXT } from '../scanners/text/read-scan.js';

export const PROTOCOL = 'idgate-relay.v1';
/** The longest response APDU, in hexadecimal, with room to spare. */
export const MAX_MESSAGE_BYTES = 256 * 1024;

export const Close = { AgentStops: 1001, BadMessage: 4000, Replaced: 4001, Expired: 4002 } as const;

const bytes = (most: number): z.ZodType<Buffer, string> =>
  z
    .string()
    .max(2 * most)
    .refine((text) => text.length % 2 === 0 && !/[^\da-f]/i.test(text), { error: 'must be hexadecimal' })
    .transform((text) => Buffer.from(text, 'hex'));

/** Many JSON libraries write `null` for what is absent. */
const optional = <T>(schema: z.ZodType<T>): z.ZodType<T | undefined> =>
  schema.nullish().transform((value) => value ?? undefined);

const id = z.int().min(0);
const mtu = optional(z.int().min(23).max(65_535));

const MESSAGE = z.discriminatedUnion('type', [
  z.object({ type: z.literal('hello'), can: z.array(z.string()).max(16) }),
  z.object({ type: z.literal('renew'), token: z.string() }),
  z.object({ type: z.literal('scan'), text: z.string().max(MAX_TEXT) }),
  z.object({ type: z.literal('card'), card: id, extendedLength: optional(z.boolean()), atr: optional(bytes(33)) }),
  z.object({ type: z.literal('card-gone'), card: id }),
  z.object({ type: z.literal('done'), id, data: optional(bytes(65_538)), mtu }),
  z.object({ type: z.literal('failed'), id }),
  z.object({ type: z.literal('value'), link: id, characteristic: z.guid().toLowerCase(), data: bytes(1024) }),
  z.object({ type: z.literal('disconnected'), link: id }),
]);

export type ClientMessage = z.infer<typeof MESSAGE>;
export type Message<Type extends ClientMessage['type']> = Extract<ClientMessage, { type: Type }>;

type Characteristic = Omit<GattCharacteristic, 'value'> & { readonly data?: string };

/** Each is sent with an `id`, and answered by `done` or `failed`. */
export type Request =
  | { type: 'transmit'; card: number; data: string }
  | { type: 'reset'; card: number }
  | { type: 'advertise'; link: number; service: string; characteristics: Characteristic[] }
  | { type: 'connect'; link: number; service: string }
  | { type: 'subscribe' | 'read'; link: number; characteristic: string }
  | { type: 'send'; link: number; characteristic: string; data: string };

export type AgentMessage =
  | (Request & { id: number })
  | { type: 'welcome'; readerId: string; expiresIn: number }
  | { type: 'scanned'; ok: boolean; message: string; repaired: readonly string[] }
  | { type: 'release'; link: number }
  | ({ type: 'signal' } & Signal);

/** What a client did wrong. It never quotes a value. */
export class BadMessage extends Error {}

export function parseMessage(text: string): ClientMessage {
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    throw new BadMessage('A message must be JSON');
  }
  const { success, data, error } = MESSAGE.safeParse(json);
  if (!success) {
    const [issue] = error.issues;
    throw new BadMessage(`${z.core.toDotPath(issue?.path ?? []) || 'message'}: ${issue?.message ?? ''}`);
  }
  return data;
}
