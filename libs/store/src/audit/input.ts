// Reads exports and kept checkpoints as people save them.
import { FormatError, decodeText } from '#pki';
import { tryDecode } from '../format.js';
import { type Checkpoint, asEntry, isCheckpoint } from './entries.js';

/** Far more than any entry takes. */
const MAX_LINE_LENGTH = 8 << 20;

/** An entry is ASCII, so UTF-16 without a byte-order mark shows by its zero bytes. */
function encodingOf([first, second]: Buffer): string {
  if (first === 0xfe || first === 0) {
    return 'utf-16be';
  }
  return first === 0xff || second === 0 ? 'utf-16le' : 'utf-8';
}

/** The lines of UTF-8 or UTF-16 text with any kind of line end, a chunk's worth at a time. */
export async function* exportLines(chunks: AsyncIterable<Buffer> | Iterable<Buffer>): AsyncGenerator<string[]> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let start = Buffer.alloc(0);
  let rest = '';
  for await (const chunk of chunks) {
    if (!decoder && (start = Buffer.concat([start, chunk])).length < 2) {
      continue;
    }
    const bytes = decoder ? chunk : start;
    decoder ??= new TextDecoder(encodingOf(start));
    const text = rest + decoder.decode(bytes, { stream: true });
    // A CR at the very end may be half of a CRLF.
    const lines = text.includes('\r') ? text.split(/(?<!\r)\r*\n|\r(?![\r\n]|$)/) : text.split('\n');
    rest = lines.pop() ?? '';
    if (rest.length > MAX_LINE_LENGTH) {
      throw new FormatError('malformed', 'it has a line of more than 8 MiB, so it is no audit export');
    }
    // Files that were joined keep their byte-order marks.
    yield lines.map((line) => line.trim());
  }
  yield rest === '' ? [] : [rest.trim()];
}

function valuesIn(text: string): unknown[] {
  try {
    return [JSON.parse(text)].flat();
  } catch {
    return text.split(/[\r\n]+/).map((line) => tryDecode(line.trim(), 'A checkpoint'));
  }
}

/** The checkpoints in JSON or JSON Lines, such as the API's answer, an older export or a dump of the audit topic. */
export function parseCheckpoints(bytes: Buffer): Checkpoint[] {
  const checkpoints = valuesIn(decodeText(bytes).trim()).flatMap((value) => {
    const entry = asEntry(value as object | undefined);
    return entry && isCheckpoint(entry) ? [entry] : [];
  });
  if (checkpoints.length === 0) {
    throw new FormatError('malformed', 'there is no checkpoint in it');
  }
  return checkpoints;
}
