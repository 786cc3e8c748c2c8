import { Readable, type Transform, pipeline } from 'node:stream';
import { createBrotliDecompress, createUnzip } from 'node:zlib';
import { OutboundError } from './errors.js';
import type { HopResponse } from './transport.js';

const DECODERS = new Map<string, () => Transform>([
  ['gzip', createUnzip],
  ['x-gzip', createUnzip],
  ['deflate', createUnzip],
  ['br', createBrotliDecompress],
]);

const tooLarge = (maxBytes: number): OutboundError =>
  new OutboundError('too-large', `the download is larger than ${maxBytes} bytes`);

async function* limited(stream: Readable, maxBytes: number): AsyncGenerator<Buffer> {
  let total = 0;
  for await (const chunk of stream as AsyncIterable<Buffer>) {
    total += chunk.length;
    if (total > maxBytes) {
      throw tooLarge(maxBytes);
    }
    yield chunk;
  }
}

/** The decoded body. The limit holds for what is received, and again for what it inflates to. */
export function decodedBody({ headers, body }: HopResponse, maxBytes: number): AsyncIterable<Buffer> {
  if (Number(headers['content-length']) > maxBytes) {
    throw tooLarge(maxBytes);
  }
  const received = limited(body, maxBytes);
  const decoder = DECODERS.get(headers['content-encoding']?.trim().toLowerCase() ?? '')?.();
  // An error of the pipeline destroys the decoder, and so reaches whoever reads it.
  return decoder
    ? limited(
        pipeline(Readable.from(received), decoder, () => undefined),
        maxBytes,
      )
    : received;
}
