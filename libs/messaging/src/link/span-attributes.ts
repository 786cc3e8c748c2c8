import type { SpanAttributes } from '#runtime';
import type { TopicSpec } from '../bus/bus.js';
import type { ReaderAddress } from '../events/envelope.js';

/** After OpenTelemetry's conventions for messaging. */
export function messagingAttributes(
  operation: 'send' | 'process',
  topic: TopicSpec,
  { agentId, readerId }: ReaderAddress,
): SpanAttributes {
  return {
    'messaging.operation.type': operation,
    'messaging.destination.name': topic.name,
    'idgate.agent.id': agentId,
    'idgate.reader.id': readerId,
  };
}
