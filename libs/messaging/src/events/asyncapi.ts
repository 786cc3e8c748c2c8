// An AsyncAPI 3 document of the bus, made from the schemas that validate its events.
import { z } from 'zod';
import type { TopicSpec } from '../bus/bus.js';
import type { Topics } from '../topics.js';
import { EVENTS, type EventDefinition, HEADERS } from './schemas.js';

type Channel = EventDefinition['topic'];

const bindingVersion = '0.5.0';

const CHANNELS: Record<Channel, { readonly operation: string; readonly summary: string; readonly key: string }> = {
  uplink: { operation: 'receiveFromAgents', summary: 'From every agent to the gateways', key: 'The reader' },
  downlink: { operation: 'sendToAgent', summary: 'From the gateways to one agent', key: 'The reader' },
  results: { operation: 'publishResult', summary: 'Verdicts, for your systems', key: "The reader, or the result's id" },
  audit: { operation: 'publishAudit', summary: 'Copies from the audit log, for your systems', key: 'Always `audit`' },
};

const PROTECTIONS: Record<EventDefinition['protection'], string> = {
  signed: "Signed with the sender's Ed25519 key, in `ce_signature`.",
  sealed: "Encrypted and authenticated under the session's key.",
  none: "The event is not signed: the broker's ACLs must keep others from writing it.",
};

/** As a receiver reads it, which lets unknown fields through. AsyncAPI's schemas extend draft 7. */
function jsonSchema(schema: z.ZodType): object {
  const converted = z.toJSONSchema(schema, { target: 'draft-7', io: 'input' });
  delete converted.$schema;
  return converted;
}

function messageOf(type: string, { topic, summary, protection, data }: EventDefinition): object {
  const headers = HEADERS.extend({ ce_type: z.literal(type) });
  return {
    name: type,
    summary,
    description: PROTECTIONS[protection],
    headers: jsonSchema(protection === 'signed' ? headers.required({ ce_signature: true }) : headers),
    payload: jsonSchema(data),
    ...('sessionId' in (data instanceof z.ZodObject ? data.shape : {}) && {
      correlationId: { location: '$message.payload#/sessionId' },
    }),
    bindings: { kafka: { key: { type: 'string', description: CHANNELS[topic].key }, bindingVersion } },
  };
}

const typesOn = (channel: Channel): string[] =>
  Object.entries(EVENTS).flatMap(([type, { topic }]) => (topic === channel ? [type] : []));

function channelOf(channel: Channel, { name, partitions, retentionMs }: TopicSpec): object {
  return {
    address: name,
    summary: CHANNELS[channel].summary,
    ...(channel === 'downlink' && { parameters: { agentId: { description: 'The name of an enrolled agent' } } }),
    messages: Object.fromEntries(typesOn(channel).map((type) => [type, { $ref: `#/components/messages/${type}` }])),
    bindings: { kafka: { partitions, topicConfiguration: { 'retention.ms': retentionMs }, bindingVersion } },
  };
}

function operationOf(channel: Channel, groupId: string): object {
  const receives = channel === 'uplink';
  return {
    action: receives ? 'receive' : 'send',
    channel: { $ref: `#/channels/${channel}` },
    messages: typesOn(channel).map((type) => ({ $ref: `#/channels/${channel}/messages/${type}` })),
    ...(receives && { bindings: { kafka: { groupId: { type: 'string', const: groupId }, bindingVersion } } }),
  };
}

/** From the gateway's side. It names no broker, since anyone may read it. */
export function describeBus(topics: Topics, version: string): object {
  const channels = Object.keys(CHANNELS) as Channel[];
  const specOf = (channel: Channel): TopicSpec =>
    channel === 'downlink' ? topics.downlink('{agentId}') : topics[channel];
  return {
    asyncapi: '3.1.0',
    id: 'urn:idgate:gateway',
    info: {
      title: 'idgate',
      version,
      description:
        'CloudEvents 1.0 in the binary mode of the Kafka binding, delivered at least once and in order for each key. ' +
        'Partitions and retention are those with which idgate creates a missing topic.',
      license: { name: 'Apache-2.0' },
    },
    defaultContentType: 'application/json',
    channels: Object.fromEntries(channels.map((channel) => [channel, channelOf(channel, specOf(channel))])),
    operations: Object.fromEntries(
      channels.map((channel) => [CHANNELS[channel].operation, operationOf(channel, topics.gatewayGroup)]),
    ),
    components: {
      messages: Object.fromEntries(Object.entries(EVENTS).map(([type, event]) => [type, messageOf(type, event)])),
    },
  };
}
