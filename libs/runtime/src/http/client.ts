import { isIP } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { hostOf, isInRanges, isPublicAddress } from './addresses.js';
import { decodedBody } from './body.js';
import { OutboundError } from './errors.js';
import { type ProxyEnvironment, proxyFor } from './proxy.js';
import {
  type HopResponse,
  type Resolver,
  type Transport,
  basicCredentials,
  systemResolver,
  systemTransport,
} from './transport.js';

export interface OutboundOptions {
  /** Addresses and CIDR ranges that guarded requests may reach although they are not public. */
  readonly allowedAddresses?: readonly string[];
  /** Where HTTP_PROXY, HTTPS_PROXY and NO_PROXY are read. Without it, no proxy is used. */
  readonly env?: ProxyEnvironment;
  /** Gives the proxy host names unchecked, for networks with no outside DNS. The proxy must then be the guard. */
  readonly proxyResolves?: boolean;
  /** Further attempts after a failure that may pass. */
  readonly retries?: number;
  readonly resolver?: Resolver;
  readonly transport?: Transport;
  readonly sleep?: (ms: number, signal?: AbortSignal) => Promise<void>;
}

/** What a server said of the copy that we hold (RFC 9110 §8.8). */
export interface Validators {
  readonly etag?: string;
  readonly lastModified?: string;
}

export interface OutboundRequest {
  readonly url: string;
  /** An operator's URL may name any host, though a redirect away from it is guarded. One from outside data is guarded. */
  readonly chosenBy: 'operator' | 'outside-data';
  readonly maxBytes: number;
  /** For one attempt, from resolving the name to the body's last byte. */
  readonly timeoutMs: number;
  /** The media types to ask for: any by default. */
  readonly accept?: string;
  readonly validators?: Validators;
  readonly signal?: AbortSignal;
}

export interface OutboundPost extends Pick<OutboundRequest, 'url' | 'chosenBy' | 'timeoutMs' | 'signal'> {
  readonly headers: Readonly<Record<string, string>>;
  readonly body: string;
}

export interface OutboundExchange extends Pick<OutboundRequest, 'url' | 'maxBytes' | 'timeoutMs' | 'signal'> {
  readonly headers: Readonly<Record<string, string>>;
  /** Makes it a POST. */
  readonly body?: string;
}

export interface OutboundReply extends Pick<HopResponse, 'status' | 'headers'> {
  readonly body: Buffer;
}

export type Download<T> =
  { readonly modified: false } | { readonly modified: true; readonly value: T; readonly validators: Validators };

type BodyReader<T> = (body: AsyncIterable<Buffer>) => Promise<T>;

const MAX_REDIRECTS = 5;
const REDIRECTS = [301, 302, 303, 307, 308];
const PASSING_STATUSES = [408, 425, 429, 500, 502, 503, 504];
const FIRST_BACKOFF_MS = 500;
/** A server that asks for a longer wait is left to the caller's next round. */
const MAX_BACKOFF_MS = 30_000;

const pause = (ms: number, signal?: AbortSignal): Promise<void> => delay(ms, undefined, { signal });

function parseUrl(text: string, from?: URL): URL {
  const url = URL.canParse(text, from?.href) ? new URL(text, from) : undefined;
  if (url?.protocol !== 'https:' && url?.protocol !== 'http:') {
    throw new OutboundError('url-refused', `the ${from ? 'redirect' : 'address'} is not an http:// or https:// URL`);
  }
  if (from?.protocol === 'https:' && url.protocol === 'http:') {
    throw new OutboundError('url-refused', `${from.host} redirects from HTTPS to HTTP`);
  }
  return url;
}

function requestHeaders(
  { accept = '*/*', validators }: OutboundRequest,
  authorization?: string,
): Record<string, string> {
  const { etag, lastModified } = validators ?? {};
  return {
    'user-agent': 'idgate',
    accept,
    'accept-encoding': 'gzip, br',
    ...(etag && { 'if-none-match': etag }),
    ...(lastModified && { 'if-modified-since': lastModified }),
    ...(authorization && { authorization }),
  };
}

/** RFC 9110 §8.8.2.1 forbids such a date. Sent back, it would make every later issue look unchanged. */
const unlessFuture = (date: string | undefined): string | undefined =>
  Date.parse(date ?? '') > Date.now() ? undefined : date;

function statusError({ status, headers }: HopResponse, url: URL): OutboundError {
  const asked = headers['retry-after'] ?? '0';
  const wait = /^\d+$/.test(asked) ? Number(asked) * 1000 : Date.parse(asked) - Date.now() || 0;
  const retryAfterMs = PASSING_STATUSES.includes(status) ? wait : undefined;
  return new OutboundError('http-status', `${url.host} answered HTTP ${status}`, retryAfterMs);
}

function unreachable(error: unknown, url: URL): OutboundError {
  const { code, message } = error as NodeJS.ErrnoException;
  return error instanceof OutboundError
    ? error
    : new OutboundError('unreachable', `the request to ${url.host} failed (${code ?? message})`, 0);
}

/** Tells a fault of the network from one of the body's reader, which is not retried. */
async function* fromNetwork(body: AsyncIterable<Buffer>, url: URL): AsyncGenerator<Buffer> {
  try {
    yield* body;
  } catch (error) {
    throw unreachable(error, url);
  }
}

/** The one way out to the network. */
export class OutboundClient {
  constructor(private readonly options: OutboundOptions = {}) {}

  /** Downloads into `read`, which is called anew for each attempt. Throws `OutboundError`, or what `read` throws. */
  async get<T>(request: OutboundRequest, read: BodyReader<T>): Promise<Download<T>> {
    const { retries = 2, sleep = pause } = this.options;
    for (let attempt = 0; ; attempt++) {
      try {
        return await this.withDeadline(request, (url, signal) => this.follow(url, request, read, signal));
      } catch (error) {
        const asked = error instanceof OutboundError ? error.retryAfterMs : undefined;
        if (asked === undefined || asked > MAX_BACKOFF_MS || attempt >= retries) {
          throw error;
        }
        const backoff = Math.min(FIRST_BACKOFF_MS * 2 ** attempt * (1 + Math.random() / 2), MAX_BACKOFF_MS);
        await sleep(Math.max(asked, backoff), request.signal);
      }
    }
  }

  /** One attempt, which succeeds on a status of 2xx. It follows no redirect and reads no answer. Throws `OutboundError`. */
  post(request: OutboundPost): Promise<void> {
    return this.withDeadline(request, async (url, signal) => {
      const guarded = request.chosenBy !== 'operator';
      const authorization = guarded ? undefined : basicCredentials(url);
      const headers = { 'user-agent': 'idgate', ...request.headers, ...(authorization && { authorization }) };
      const response = await this.send(url, guarded, headers, signal, request.body);
      response.body.destroy();
      if (response.status < 200 || response.status > 299) {
        throw statusError(response, url);
      }
    });
  }

  /** One guarded request and its whole answer, of any status. It follows no redirect. Throws `OutboundError`. */
  exchange(request: OutboundExchange): Promise<OutboundReply> {
    return this.withDeadline(request, async (url, signal) => {
      const response = await this.send(url, true, { 'user-agent': 'idgate', ...request.headers }, signal, request.body);
      try {
        const chunks: Buffer[] = [];
        for await (const chunk of fromNetwork(decodedBody(response, request.maxBytes), url)) {
          chunks.push(chunk);
        }
        return { status: response.status, headers: response.headers, body: Buffer.concat(chunks) };
      } finally {
        response.body.destroy();
      }
    });
  }

  private async withDeadline<T>(
    request: Pick<OutboundRequest, 'url' | 'timeoutMs' | 'signal'>,
    work: (url: URL, signal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    request.signal?.throwIfAborted();
    const url = parseUrl(request.url);
    const attempt = new AbortController();
    // Raced, because a name lookup cannot be cancelled.
    const ended = new Promise<never>((_, reject) => {
      attempt.signal.addEventListener('abort', () => {
        reject(attempt.signal.reason as Error);
      });
    });
    const cancel = (): void => {
      attempt.abort(request.signal?.reason);
    };
    request.signal?.addEventListener('abort', cancel);
    const timer = setTimeout(() => {
      attempt.abort(new OutboundError('timeout', `${url.host} did not finish within ${request.timeoutMs} ms`, 0));
    }, request.timeoutMs);
    try {
      return await Promise.race([ended, work(url, attempt.signal)]);
    } finally {
      clearTimeout(timer);
      request.signal?.removeEventListener('abort', cancel);
    }
  }

  private async follow<T>(
    first: URL,
    request: OutboundRequest,
    read: BodyReader<T>,
    signal: AbortSignal,
  ): Promise<Download<T>> {
    let url = first;
    let guarded = request.chosenBy !== 'operator';
    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      guarded ||= url.origin !== first.origin;
      const headers = requestHeaders(request, guarded ? undefined : basicCredentials(first));
      const response = await this.send(url, guarded, headers, signal);
      const { etag, location, 'last-modified': lastModified } = response.headers;
      try {
        if (response.status === 200) {
          const value = await read(fromNetwork(decodedBody(response, request.maxBytes), url));
          return { modified: true, value, validators: { etag, lastModified: unlessFuture(lastModified) } };
        }
        if (response.status === 304 && (request.validators?.etag ?? request.validators?.lastModified)) {
          return { modified: false };
        }
        if (!REDIRECTS.includes(response.status) || location === undefined) {
          throw statusError(response, url);
        }
        url = parseUrl(location, url);
      } finally {
        response.body.destroy();
      }
    }
    throw new OutboundError('too-many-redirects', `${first.host} redirects more than ${MAX_REDIRECTS} times`);
  }

  private async send(
    url: URL,
    guarded: boolean,
    headers: Record<string, string>,
    signal: AbortSignal,
    body?: string,
  ): Promise<HopResponse> {
    const { env = {}, proxyResolves = false, transport = systemTransport } = this.options;
    try {
      const proxy = proxyFor(url, env);
      const leftToProxy = proxy !== undefined && proxyResolves && isIP(hostOf(url)) === 0;
      const addresses = guarded && !leftToProxy ? await this.checkedAddresses(url) : undefined;
      signal.throwIfAborted();
      return await transport({ url, addresses, proxy, headers, body, signal });
    } catch (error) {
      throw unreachable(error, url);
    }
  }

  /** One address that is not public refuses the host, whatever else it resolves to. */
  private async checkedAddresses(url: URL): Promise<readonly string[]> {
    const { resolver = systemResolver, allowedAddresses = [] } = this.options;
    const host = hostOf(url);
    const addresses = isIP(host) === 0 ? await resolver(host) : [host];
    if (addresses.length === 0) {
      throw new OutboundError('unreachable', `${host} has no address`, 0);
    }
    const refused = addresses.find((address) => !isPublicAddress(address) && !isInRanges(address, allowedAddresses));
    if (refused !== undefined) {
      throw new OutboundError('address-refused', `${url.host} is at ${refused}, which is neither public nor allowed`);
    }
    return addresses;
  }
}
