import type { IncomingHttpHeaders } from 'node:http';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { decodeText } from '#pki';
import { Refusal } from '../refusal.js';

export const BODY_LIMIT = 16 << 10;
/** Several times a chip with fingerprints and irises, in base64. */
export const FILES_BODY_LIMIT = 8 << 20;
export const SEND_JSON = 'Send it with the header Content-Type: application/json.';

function parseJson({ headers }: FastifyRequest, bytes: Buffer): unknown {
  if (/gzip|deflate|br|zstd|compress/i.test(headers['content-encoding'] ?? '')) {
    throw new Refusal('unsupported-media-type', 'Send it uncompressed, without Content-Encoding.');
  }
  try {
    return bytes.length === 0 ? undefined : JSON.parse(decodeText(bytes));
  } catch (error) {
    const position = /in JSON at position (\d+)(?: \(line \d+ column \d+\))?$/.exec(String(error))?.[1];
    const where = position === undefined ? '' : ` at character ${position}`;
    throw new Refusal('invalid-request', `The body is not valid JSON${where}. In a string, write a line break as \\n.`);
  }
}

/** The size that a body will have at most; `Infinity` when its sender does not say. */
export function declaredSize(headers: IncomingHttpHeaders): number {
  return Number(headers['content-length'] ?? (headers['transfer-encoding'] === undefined ? 0 : Infinity));
}

/** JSON alone, also as Windows saves it. */
export function acceptJson(fastify: FastifyInstance): void {
  fastify.removeAllContentTypeParsers();
  fastify.addContentTypeParser('application/json', { parseAs: 'buffer' }, (request: FastifyRequest, bytes: Buffer) =>
    Promise.resolve().then(() => parseJson(request, bytes)),
  );
  // Some clients name a type for a DELETE that has no body.
  fastify.addContentTypeParser('*', ({ headers }, _payload, done) => {
    done(declaredSize(headers) === 0 ? null : new Refusal('unsupported-media-type', SEND_JSON));
  });
  fastify.addHook('onRoute', (route) => {
    route.bodyLimit = /^\/v1\/(verifications\/|signatures$)/.test(route.url) ? FILES_BODY_LIMIT : BODY_LIMIT;
  });
}
