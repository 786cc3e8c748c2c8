import { Readable } from 'node:stream';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { FormatError, describeTrustObject, readTrustStream } from '#pki';
import { type FileDescription, describeDocumentFile } from '#protocols';
import { Refusal } from '../../refusal.js';
import { type Basis, type FileCheck, judgeTrustObject } from './judge.js';

/** Twice the largest master list in use. Sessions share the process, so anything larger is for `idgate inspect`. */
export const MAX_FILE_BYTES = 2 << 20;
const PIECE_BYTES = 64 << 10;
const LIMITS = { certificates: 1000, lists: 16, problems: 100, zip: false };

export interface Examination {
  readonly type: string;
  /** Whether `decoded` can be about a person. */
  readonly personal: boolean;
  readonly decoded: object;
  readonly checks: readonly FileCheck[];
}

const split = ({ type, ...decoded }: FileDescription): Pick<Examination, 'type' | 'decoded'> => ({ type, decoded });

async function* inPieces(bytes: Buffer): AsyncGenerator<Buffer> {
  for (let start = 0; start < bytes.length; start += PIECE_BYTES) {
    yield await setImmediate(bytes.subarray(start, start + PIECE_BYTES));
  }
}

let queue: Promise<unknown> = Promise.resolve();

/** One file at a time, each followed by a rest as long as its turn, so that sessions keep half of the process. */
function inTurn<T>(work: () => Promise<T>): Promise<T> {
  let started = 0;
  const done = queue.then(() => {
    started = performance.now();
    return work();
  });
  const rest = (): Promise<void> => setTimeout(performance.now() - started);
  queue = done.then(rest, rest);
  return done;
}

async function examine(bytes: Buffer, basis: Basis): Promise<Examination> {
  const document = describeDocumentFile(bytes, basis.at);
  if (document) {
    return { ...split(document), personal: true, checks: [] };
  }
  const { objects, problems } = await readTrustStream(Readable.from(inPieces(bytes)), '', LIMITS);
  await setImmediate();
  const description = describeTrustObject(bytes);
  if (!description) {
    throw new FormatError('unsupported', 'it is not a passport file, an MRZ, an mdoc message or trust data');
  }
  const [only] = objects.length === 1 && !problems.some(({ refused }) => refused) ? objects : [];
  return { ...split(description), personal: false, checks: only ? judgeTrustObject(only, basis) : [] };
}

/** Says what a file is, decodes it, and judges it if it is trust data. Throws a `Refusal`. */
export async function examineFile(bytes: Buffer, basis: Basis): Promise<Examination> {
  if (bytes.length > MAX_FILE_BYTES) {
    throw new Refusal('body-too-large', `A file can have ${MAX_FILE_BYTES >> 20} MiB. \`idgate inspect\` reads more.`);
  }
  try {
    return await inTurn(() => examine(bytes, basis));
  } catch (error) {
    throw error instanceof FormatError ? new Refusal('unreadable-document', error.message) : error;
  }
}
