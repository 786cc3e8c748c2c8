// For a kiosk's own camera: its program posts what it has read.
import type { IncomingMessage } from 'node:http';
import { z } from 'zod';
import { diagnoseServer } from '../local-server/diagnose.js';
import { LocalServer, Refusal } from '../local-server/local-server.js';
import { SERVER_OPTIONS, claimPort, requireProtection } from '../local-server/options.js';
import type { PartEvents, PartKind } from '../parts.js';
import { AFFIX_OPTIONS, SCANS, deliver } from './scanner.js';
import { decoderFor } from './text/decode.js';
import { MAX_TEXT, type ScanFormat, readScan } from './text/read-scan.js';

const MAX_BODY_BYTES = 4 * MAX_TEXT;

const options = z.strictObject({ ...SERVER_OPTIONS, ...AFFIX_OPTIONS }).superRefine(requireProtection);
const BODY = z.object({ text: z.string() });

function bodyOf(request: IncomingMessage): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const pieces: Buffer[] = [];
    let length = 0;
    request.on('data', (piece: Buffer) => {
      if ((length += piece.length) > MAX_BODY_BYTES) {
        reject(new Refusal(413, `A scan has at most ${MAX_BODY_BYTES} bytes. Send its text, not an image`));
      } else {
        pieces.push(piece);
      }
    });
    request.on('error', reject).on('end', () => {
      resolve(Buffer.concat(pieces));
    });
  });
}

/** Whatever the type says, since curl calls any body a form. */
function textOf(body: Buffer, type = ''): string {
  const text = decoderFor(body).decode(body);
  if (!/json/i.test(type) && !/^\s*\{\s*"/.test(text)) {
    return text;
  }
  try {
    return BODY.parse(JSON.parse(text)).text;
  } catch {
    throw new Refusal(400, 'Send the scan as plain text, or as JSON in the form {"text": "..."}');
  }
}

async function takeScan(request: IncomingMessage, format: ScanFormat, events: PartEvents): Promise<object> {
  const reading = readScan(textOf(await bodyOf(request), request.headers['content-type']), format);
  deliver(events, reading);
  const { scan, report, misread, repaired = [] } = reading;
  if (misread) {
    throw new Refusal(422, report);
  }
  return { kind: scan?.kind, repaired };
}

export const http: PartKind<z.infer<typeof options>> = {
  options,
  create(given, context) {
    const server = new LocalServer(given, context);
    return {
      capabilities: SCANS,
      async start(events) {
        await server.listen({ path: '/scan', answer: (request) => takeScan(request, given, events) });
        events.working(`${server.url}/scan`);
      },
      stop: server.close.bind(server),
    };
  },
  diagnose: diagnoseServer,
  claims: claimPort,
};
