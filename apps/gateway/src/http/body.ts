import type { FastifyInstance } from 'fastify';
import { decodeText } from '#pki';
import { Refusal } from '../refusal.js';

export const BODY_LIMIT = 16 << 10;
/** Several times a chip with fingerprints and irises, in base64. */
export const FILES_BODY_LIMIT = 8 << 20;
/** Of the bodies with files that are held at once. Each takes several times its size while it is decoded. */
const FILES_IN_FLIGHT = 8 * FILES_BODY_LIMIT;

function parseJson(bytes: Buffer): unknown {
  try {
    return bytes.length === 0 ? undefined : JSON.parse(decodeText(bytes));
  } catch (error) {
    const position = /in JSON at position (\d+)(?: \(line \d+ column \d+\))?$/.exec(String(error))?.[1];
    const where = position === undefined ? '' : ` at character ${position}`;
    throw new Refusal('invalid-request', `The body is not valid JSON${where}. In a string, write a line break as \\n.`);
  }
}

/** Refuses a body before it is read. One of unknown length counts as the largest. */
function boundFilesInFlight(fastify: FastifyInstance): void {
  let inFlight = 0;
  fastify.addHook('preParsing', ({ routeOptions, headers }, { raw }, payload, done) => {
    if (routeOptions.bodyLimit === FILES_BODY_LIMIT && !raw.closed) {
      const size = Math.min(Number(headers['content-length'] ?? Infinity), FILES_BODY_LIMIT);
      if (inFlight + size > FILES_IN_FLIGHT) {
        done(new Refusal('overloaded', 'Too many files are being verified. Try again.'));
        return;
      }
      inFlight += size;
      raw.once('close', () => (inFlight -= size));
    }
    done(null, payload);
  });
}

/** JSON alone, also as Windows saves it. */
export function acceptJson(fastify: FastifyInstance): void {
  boundFilesInFlight(fastify);
  fastify.removeAllContentTypeParsers();
  fastify.addContentTypeParser('application/json', { parseAs: 'buffer' }, (_: unknown, bytes: Buffer) =>
    Promise.resolve(bytes).then(parseJson),
  );
  fastify.addHook('onRoute', (route) => {
    route.bodyLimit = route.url.startsWith('/v1/verifications/') ? FILES_BODY_LIMIT : BODY_LIMIT;
  });
}
