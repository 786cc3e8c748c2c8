// Has each dropped file decoded, and then has whatever document they make up verified.
import { ApiError, api } from '../../api/client.js';
import type { Check, Result } from '../../api/types.js';
import { naturally } from '../../ui/format.js';

const MAX_FILES = 64;
const MAX_FILE_BYTES = 2 << 20;

export interface Examined {
  readonly name: string;
  readonly type?: string;
  readonly decoded?: object;
  readonly checks?: readonly Check[];
  /** Why it could not be decoded. */
  readonly problem?: string;
}

export interface Findings {
  readonly files: readonly Examined[];
  readonly result?: Result;
  /** Why the document could not be verified. */
  readonly problem?: string;
}

type Sent = Examined & { readonly base64: string };

function toBase64(bytes: Uint8Array): string {
  return btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(''));
}

/** An mdoc message may have been saved as hex or base64 text, and its route takes the bytes. */
function unwrapped(base64: string): string {
  // Dropping these also reads UTF-16, and text with a byte-order mark.
  const text = atob(base64).replace(/^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)|[\s\0]/g, '');
  if (/^[\da-f]+$/i.test(text)) {
    return toBase64(Uint8Array.from(text.match(/../g) ?? [], (pair) => parseInt(pair, 16)));
  }
  return /^[\w+/=-]+$/.test(text) ? text : base64;
}

/** What is wrong with the files is a finding. Anything else is an error. */
function asProblem(error: unknown): { problem: string } {
  if (error instanceof ApiError && [413, 422].includes(error.status)) {
    return { problem: error.message };
  }
  throw error;
}

async function send(file: File): Promise<Sent> {
  const { name, size } = file;
  const base64 = toBase64(new Uint8Array(await file.arrayBuffer()));
  const answer =
    size === 0
      ? { problem: 'The file is empty.' }
      : await api<object>('v1/verifications/file', { body: { file: base64 } }).catch(asProblem);
  return { ...answer, name, base64 };
}

function verify(files: readonly Sent[]): Promise<Result> | undefined {
  const ofType = (pattern: RegExp): Sent[] => files.filter(({ type = '' }) => pattern.test(type));
  const responses = ofType(/^mdoc-(response|document|issuer-signed)$/);
  const [transcript] = ofType(/^mdoc-session-transcript$/);
  const documents = responses.length + Math.min(ofType(/^EF\.SOD$/).length, 1);
  if (documents > 1) {
    return Promise.reject(new ApiError(422, 'These are the files of several documents. Drop one document at a time.'));
  }
  if (responses[0]) {
    const sessionTranscript = transcript && unwrapped(transcript.base64);
    return api('v1/verifications/mdoc', {
      body: { deviceResponse: unwrapped(responses[0].base64), sessionTranscript },
    });
  }
  // Those that could not be decoded go too: one may be a data group that was damaged.
  const all = files.map(({ base64 }) => base64).filter(Boolean);
  return documents === 1 ? api('v1/verifications/passport', { body: { files: all } }) : undefined;
}

export async function examine(dropped: readonly File[]): Promise<Findings> {
  if (dropped.length === 0 || dropped.length > MAX_FILES) {
    throw new Error(`Drop from 1 to ${MAX_FILES} files.`);
  }
  const large = dropped.find(({ size }) => size > MAX_FILE_BYTES);
  if (large) {
    throw new Error(`${large.name} is larger than ${MAX_FILE_BYTES >> 20} MiB. The command idgate inspect reads it.`);
  }
  const sent: Sent[] = [];
  for (const file of dropped.toSorted((a, b) => naturally(a.name, b.name))) {
    sent.push(await send(file));
  }
  const verified = await verify(sent)?.then((result) => ({ result }), asProblem);
  return { files: sent.map((file) => ({ ...file, base64: undefined })), ...verified };
}

/** The files that were dropped, and those directly in a dropped folder. It must be called within the event. */
export async function filesOf({ items }: DataTransfer): Promise<File[]> {
  const each = Array.from(items, async (item) => {
    const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
    if (!entry?.isDirectory) {
      return file ? [file] : [];
    }
    // One reading gives up to 100, which is enough to tell that there are too many.
    const reader = (entry as FileSystemDirectoryEntry).createReader();
    const inside = await new Promise<FileSystemEntry[]>(reader.readEntries.bind(reader));
    const files = inside.filter(({ isFile, name }) => isFile && !name.startsWith('.')) as FileSystemFileEntry[];
    return Promise.all(files.map((child) => new Promise<File>(child.file.bind(child))));
  });
  return (await Promise.all(each)).flat();
}
