import { type TrustReading, readTrustStream } from '#pki';
import { type OutboundClient, OutboundError, type Validators } from '#runtime';
import type { SourceProblem } from '#store';
import { readTrustPath, refusalOf } from './files.js';
import type { Source } from './sources.js';

const MIB = 2 ** 20;
/** The PKD's largest download has some 80 MB; a CRL of 100,000 entries has 4. */
const LIST_LIMITS = { chosenBy: 'operator', maxBytes: 256 * MIB, timeoutMs: 5 * 60_000 } as const;
const CRL_LIMITS = { chosenBy: 'outside-data', maxBytes: 32 * MIB, timeoutMs: 30_000 } as const;

/** Anyone on the way can answer at an address from signed data, and must not be able to keep the worker busy. */
const POINT_READING = { certificates: 16, lists: 16, problems: 16, zip: false };

export type Fetched =
  | { readonly outcome: 'read'; readonly reading: TrustReading; readonly validators?: Validators }
  | { readonly outcome: 'unchanged'; readonly validators?: Validators }
  | { readonly outcome: 'down'; readonly problem: SourceProblem };

export interface FetchOptions {
  readonly client: OutboundClient;
  readonly validators?: Validators;
  readonly signal?: AbortSignal;
}

async function download(source: Source, { client, validators, signal }: FetchOptions): Promise<Fetched> {
  const isPoint = source.origin === 'distribution-point';
  const request = { url: source.address, validators, signal, ...(isPoint ? CRL_LIMITS : LIST_LIMITS) };
  const answer = await client.get(request, (body) => readTrustStream(body, '', isPoint ? POINT_READING : undefined));
  if (!answer.modified) {
    return { outcome: 'unchanged', validators };
  }
  // Whoever answers at an address from a certificate may give a CRL, and nothing else.
  const objects = answer.value.objects.filter(({ type }) => !isPoint || type === 'crl');
  return { outcome: 'read', reading: { objects, problems: answer.value.problems }, validators: answer.validators };
}

/** Reads a source. What is wrong with the source is an outcome, and is not thrown. */
export async function fetchSource(source: Source, options: FetchOptions): Promise<Fetched> {
  try {
    return source.remote
      ? await download(source, options)
      : { outcome: 'read', reading: await readTrustPath(source.address) };
  } catch (error) {
    const { code, message } = error instanceof OutboundError ? error : refusalOf(error);
    return error instanceof OutboundError || (error as NodeJS.ErrnoException).syscall !== undefined
      ? { outcome: 'down', problem: { code, message, serious: true } }
      : { outcome: 'read', reading: { objects: [], problems: [refusalOf(error)] } };
  }
}
