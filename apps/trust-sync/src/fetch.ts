import { type TrustObject, type TrustReading, readTrustStream } from '#pki';
import { type OutboundClient, OutboundError, type Validators } from '#runtime';
import type { SourceProblem } from '#store';
import { readTrustPath, refusalOf } from './files.js';
import type { Source } from './sources.js';

const MIB = 2 ** 20;
/** The PKD's largest download has some 80 MB; a CRL of 100,000 entries has 4. */
const LIST_LIMITS = { chosenBy: 'operator', maxBytes: 256 * MIB, timeoutMs: 5 * 60_000 } as const;
const CRL_LIMITS = { chosenBy: 'outside-data', maxBytes: 32 * MIB, timeoutMs: 30_000 } as const;
/** A million documents at one bit each take some 10 kB. Without `accept`, a server may answer with a JWT. */
const STATUS_LIMITS = {
  ...CRL_LIMITS,
  maxBytes: 4 * MIB,
  accept: 'application/statuslist+cwt, application/identifierlist+cwt',
} as const;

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

/** Whoever answers at an address that signed data names may give that CRL or status list, and nothing else. */
function mayGive({ origin, address, statusRoots }: Source, object: TrustObject): boolean {
  if (statusRoots) {
    return object.type === 'status-list' && object.statusList.uri === address;
  }
  return origin !== 'distribution-point' || object.type === 'crl';
}

async function download(source: Source, { client, validators, signal }: FetchOptions): Promise<Fetched> {
  const limits = source.statusRoots ? STATUS_LIMITS : source.origin === 'distribution-point' ? CRL_LIMITS : LIST_LIMITS;
  const request = { url: source.address, validators, signal, ...limits };
  const reading = source.origin === 'distribution-point' ? POINT_READING : undefined;
  const answer = await client.get(request, (body) => readTrustStream(body, '', reading));
  if (!answer.modified) {
    return { outcome: 'unchanged', validators };
  }
  const objects = answer.value.objects.filter((object) => mayGive(source, object));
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
