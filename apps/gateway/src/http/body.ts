import type { FastifyInstance } from 'fastify';
import { decodeText } from '#pki';
import { Refusal } from '../refusal.js';

export const BODY_LIMIT = 16 << 10;
/** Several times a chip with fingerprints and irises, in base64. */
export const FILES_BODY_LIMIT = 8 << 20;

function parseJson(bytes: Buffer): unknown {
  try {
    return bytes.length === 0 ? undefined : JSON.parse(decodeText(bytes));
  } catch (error) {
    const position = /in JSON at position (\d+)(?: \(line \d+ column \d+\))?$/.exec(String(error))?.[1];
    const where = position === undefined ? '' : ` at character ${position}`;
    throw new Refusal('invalid-request', `The body is not valid JSON${where}. In a string, write a line break as \\n.`);
  }
}

/** JSON alone, also as Windows saves it. */
export function acceptJson(fastify: FastifyInstance): void {
  fastify.removeAllContentTypeParsers();
  fastify.addContentTypeParser('application/json', { parseAs: 'buffer' }, (_: unknown, bytes: Buffer) =>
    Promise.resolve(bytes).then(parseJson),
  );
  fastify.addHook('onRoute', (route) => {
    route.bodyLimit = route.url.startsWith('/v1/verifications/') ? FILES_BODY_LIMIT : BODY_LIMIT;
  });
}
