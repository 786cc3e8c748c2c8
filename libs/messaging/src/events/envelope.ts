import { type KeyObject, randomUUID, sign, verify } from 'node:crypto';
import { isTraceparent, newTraceparent } from '#runtime';
import type { BusMessage } from '../bus/bus.js';
import { isId } from '../ids.js';
import { EVENTS, type EventData, type EventType, HEADERS, PROTOCOL_VERSION } from './schemas.js';

export interface ReaderAddress {
  readonly agentId: string;
  readonly readerId: string;
}

type Link = 'uplink' | 'downlink';
export type TypeOn<Topic extends Link> = {
  [Type in EventType]: (typeof EVENTS)[Type]['topic'] extends Topic ? Type : never;
}[EventType];

/** Well formed, and not yet authenticated. */
export type LinkEvent<Type extends EventType> = Type extends unknown
  ? ReaderAddress & {
      readonly type: Type;
      readonly id: string;
      readonly time: number;
      readonly traceparent: string;
      readonly data: EventData<Type>;
      isSignedBy(key: KeyObject): boolean;
    }
  : never;

export interface Malformed extends Partial<ReaderAddress> {
  readonly type: 'malformed';
  /** Never quotes the event. */
  readonly problem: string;
}

export interface Attributes {
  readonly source: string;
  readonly subject: string;
  readonly key: string;
  readonly id?: string;
  readonly time?: number;
  readonly traceparent?: string;
}

export const GATEWAY_SOURCE = '/idgate/gateway';
const SIGNED_HEADERS = ['ce_idgateversion', 'ce_type', 'ce_source', 'ce_subject', 'ce_id', 'ce_time'];

/** The trace context is left out, because a tracer on the way may rewrite it. */
function signedBytes({ headers, value }: Pick<BusMessage, 'headers' | 'value'>): Buffer {
  const attributes = JSON.stringify(SIGNED_HEADERS.map((name) => headers[name]));
  return Buffer.concat([Buffer.from(`idgate event\n${attributes}\n`), value]);
}

export function encodeEvent<Type extends EventType>(
  type: Type,
  data: EventData<Type>,
  { source, subject, key, id = randomUUID(), time = Date.now(), traceparent = newTraceparent() }: Attributes,
): BusMessage {
  const headers = {
    'content-type': 'application/json',
    ce_specversion: '1.0',
    ce_id: id,
    ce_source: source,
    ce_type: type,
    ce_subject: subject,
    ce_time: new Date(time).toISOString(),
    ce_traceparent: traceparent,
    ce_idgateversion: String(PROTOCOL_VERSION),
  };
  return { key, headers, value: Buffer.from(JSON.stringify(data)) };
}

/** An event about a reader, signed with `key` if its type calls for that. */
export function encodeLinkEvent<Type extends TypeOn<Link>>(
  type: Type,
  data: EventData<Type>,
  { agentId, readerId, ...attributes }: ReaderAddress & Pick<Attributes, 'time' | 'traceparent'>,
  key: KeyObject,
): BusMessage {
  const { topic, protection } = EVENTS[type];
  const source = topic === 'uplink' ? `/idgate/agents/${agentId}` : GATEWAY_SOURCE;
  const message = encodeEvent(type, data, { ...attributes, source, subject: `${agentId}/${readerId}`, key: readerId });
  if (protection !== 'signed') {
    return message;
  }
  const signature = sign(null, signedBytes(message), key).toString('base64');
  return { ...message, headers: { ...message.headers, ce_signature: signature } };
}

function claimedAddress(subject = ''): Partial<ReaderAddress> {
  const [agentId = '', readerId = '', surplus] = subject.split('/', 3);
  return surplus === undefined && isId(agentId) && isId(readerId) ? { agentId, readerId } : {};
}

export function parseJson(bytes: Buffer): unknown {
  try {
    return JSON.parse(bytes.toString());
  } catch {
    return undefined;
  }
}

/** Never throws. */
export function decodeLinkEvent<Topic extends Link>(
  topic: Topic,
  message: BusMessage,
): LinkEvent<TypeOn<Topic>> | Malformed {
  const address = claimedAddress(message.headers.ce_subject);
  const malformed = (problem: string): Malformed => ({ type: 'malformed', problem, ...address });
  if (Number(message.headers.ce_idgateversion) > PROTOCOL_VERSION) {
    return malformed(`its protocol version is newer than ${PROTOCOL_VERSION}: upgrade idgate here`);
  }
  const headers = HEADERS.safeParse(message.headers).data;
  if (!headers || address.readerId !== message.key) {
    return malformed('its CloudEvents attributes or its key are missing or wrong');
  }
  const type = headers.ce_type as EventType;
  if (!Object.hasOwn(EVENTS, type) || EVENTS[type].topic !== topic) {
    return malformed('its type is not known on this topic');
  }
  const data = EVENTS[type].data.safeParse(parseJson(message.value)).data;
  if (!data) {
    return malformed(`its data does not fit ${type}`);
  }
  return {
    ...address,
    type,
    id: headers.ce_id,
    time: Date.parse(headers.ce_time),
    traceparent: isTraceparent(headers.ce_traceparent) ? headers.ce_traceparent : newTraceparent(),
    data,
    isSignedBy: (key: KeyObject) =>
      verify(null, signedBytes(message), key, Buffer.from(headers.ce_signature ?? '', 'base64')),
  } as LinkEvent<TypeOn<Topic>>;
}
