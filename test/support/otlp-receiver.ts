import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';

const plain = (attributes = []) =>
  Object.fromEntries(attributes.map(({ key, value }) => [key, Object.values(value)[0]]));

/** Takes OTLP over HTTP on loopback. It reads JSON, and only keeps protobuf. */
export async function startReceiver() {
  const requests: { path?: string; type?: string; body: Buffer }[] = [];
  const spans = [];
  const server = createServer(async (request, response) => {
    const [type, body] = [request.headers['content-type'], await buffer(request)];
    requests.push({ path: request.url, type, body });
    for (const { resource, scopeSpans } of type === 'application/json' ? JSON.parse(`${body}`).resourceSpans : []) {
      const service = plain(resource.attributes)['service.name'];
      const received = scopeSpans.flatMap((scope) => scope.spans);
      spans.push(...received.map((span) => ({ ...span, service, attributes: plain(span.attributes) })));
    }
    response.end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return { url, requests, spans, close: () => void server.close().closeAllConnections() };
}

/** Each span of a trace as the names from its root down to it. Throws if a parent is missing. */
export function pathsIn(spans, traceId: string): string[] {
  const trace = new Map(spans.filter((span) => span.traceId === traceId).map((span) => [span.spanId, span]));
  const pathOf = ({ name, parentSpanId }) => {
    if (parentSpanId && !trace.has(parentSpanId)) {
      throw new Error(`The parent of "${name}" was not exported`);
    }
    return parentSpanId ? `${pathOf(trace.get(parentSpanId))} > ${name}` : name;
  };
  return [...trace.values()].map(pathOf);
}
