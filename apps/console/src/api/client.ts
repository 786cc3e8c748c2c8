import { credential, signOut } from './credential.js';

/** A problem that the gateway answered with, or status 0 when it did not answer. */
export class ApiError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export const isPassing = (error: unknown): boolean =>
  error instanceof ApiError && (error.status === 0 || error.status === 429 || error.status >= 500);

export interface Call {
  readonly method?: 'POST' | 'DELETE';
  readonly body?: object;
  readonly query?: Readonly<Record<string, string | number | undefined>>;
  readonly signal?: AbortSignal;
}

async function errorOf(response: Response): Promise<ApiError> {
  const problem = (await response.json().catch(() => ({}))) as { detail?: string };
  return new ApiError(response.status, problem.detail ?? `The gateway answered with status ${response.status}.`);
}

/** Throws an `ApiError`. A credential that is refused is given up, which takes everything off the screen. */
export async function request(path: string, { method, body, query = {}, signal }: Call = {}): Promise<Response> {
  const url = new URL(`../${path}`, location.href);
  for (const [name, value] of Object.entries(query)) {
    if (value !== undefined && value !== '') {
      url.searchParams.set(name, String(value));
    }
  }
  const { token = '' } = credential.get();
  const response = await fetch(url, {
    method: method ?? (body ? 'POST' : 'GET'),
    headers: { authorization: `Bearer ${token}`, ...(body && { 'content-type': 'application/json' }) },
    body: body && JSON.stringify(body),
    cache: 'no-store',
    signal,
  }).catch(() => {
    throw new ApiError(0, 'The gateway cannot be reached.');
  });
  if (response.ok) {
    return response;
  }
  const error = await errorOf(response);
  if (error.status === 401 && credential.get().token === token) {
    signOut(error.message.replace(/ Send the header .*/, ''));
  }
  throw error;
}

export async function api<T>(path: string, call?: Call): Promise<T> {
  return (await (await request(path, call)).json()) as T;
}

/** The text of an answer, piece by piece. */
export async function* piecesOf({ body }: Response): AsyncGenerator<string> {
  const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
  for (let piece = await reader?.read(); piece && !piece.done; piece = await reader?.read()) {
    yield piece.value;
  }
}
