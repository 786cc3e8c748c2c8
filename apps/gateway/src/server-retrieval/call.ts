// One retrieval's way to its issuer. Every request of either method passes here, and is held to the same rules.
import { setTimeout as sleep } from 'node:timers/promises';
import type { TrustStore } from '#pki';
import { type AbortReason, Aborted, type RequestProfile } from '#protocols';
import {
  type InspectingTransport,
  OutboundClient,
  OutboundError,
  type OutboundOptions,
  type OutboundReply,
  type Span,
  inSpan,
} from '#runtime';
import type { IssuerSettings } from './issuers.js';
import { type TlsFault, tlsFaultOf } from './tls.js';

export interface Route {
  readonly settings: IssuerSettings;
  readonly transport: InspectingTransport;
  readonly outbound: OutboundOptions;
}

export interface CallOptions {
  readonly request: RequestProfile;
  readonly trust: TrustStore;
  readonly clock: () => Date;
  /** Its reason is thrown. */
  readonly signal?: AbortSignal;
  readonly span?: Span;
}

export interface IssuerRequest {
  readonly url: URL;
  readonly headers: Readonly<Record<string, string>>;
  /** Makes it a POST. */
  readonly body?: string;
}

export interface Browsing {
  /** A redirect that is returned, and not followed. */
  isLast(url: URL): boolean;
  headersFor(url: URL): Record<string, string>;
  note(url: URL, reply: OutboundReply): void;
}

const REDIRECTS = [301, 302, 303, 307, 308];
const MAX_REDIRECTS = 8;
const DEFAULT_POLL_MS = 1000;
/** `Retry-After: 0` must not make us spin. */
const MIN_POLL_MS = 100;

const NETWORK_REASONS: Record<OutboundError['code'], AbortReason> = {
  'url-refused': 'issuer-endpoint-refused',
  'address-refused': 'issuer-endpoint-refused',
  'too-many-redirects': 'issuer-bad-response',
  'too-large': 'issuer-response-too-large',
  timeout: 'issuer-timeout',
  unreachable: 'issuer-unreachable',
  'http-status': 'issuer-error',
};

/** Table 19, and what any server may answer. */
const STATUS_REASONS = new Map<number, AbortReason>([
  [400, 'issuer-refused-request'],
  [401, 'token-refused'],
  [403, 'issuer-refused-request'],
  [408, 'issuer-timeout'],
  [429, 'issuer-busy'],
  [503, 'issuer-busy'],
  [504, 'issuer-timeout'],
]);

export function locationOf({ headers: { location } }: OutboundReply, from: URL): URL | undefined {
  return location !== undefined && URL.canParse(location, from.href) ? new URL(location, from) : undefined;
}

function pollDelay({ headers: { 'retry-after': asked = '' } }: OutboundReply): number {
  const wait = /^\d+$/.test(asked) ? Number(asked) * 1000 : Date.parse(asked) - Date.now();
  return Number.isNaN(wait) ? DEFAULT_POLL_MS : Math.max(wait, MIN_POLL_MS);
}

function movedTo(url: URL, { url: from, headers, body }: IssuerRequest, keepsBody: boolean): IssuerRequest {
  const kept = Object.entries(headers).filter(
    ([name]) => (name !== 'authorization' || url.origin === from.origin) && (name !== 'content-type' || keepsBody),
  );
  return { url, headers: Object.fromEntries(kept), body: keepsBody ? body : undefined };
}

export class IssuerCall {
  readonly settings: IssuerSettings;
  readonly #deadline: number;
  readonly #client: OutboundClient;
  #tlsFault?: TlsFault;

  constructor(
    { settings, transport, outbound }: Route,
    readonly options: CallOptions,
  ) {
    const { request, trust, clock } = options;
    const docTypes = request.documents.map(({ docType }) => docType);
    this.settings = settings;
    this.#deadline = performance.now() + settings.timeoutMs;
    this.#client = new OutboundClient({
      ...outbound,
      allowedAddresses: settings.allowedAddresses,
      transport: (hop) =>
        transport.send(hop, (peer) => {
          this.#tlsFault = tlsFaultOf(peer, settings, { host: hop.url.hostname, trust, at: clock(), docTypes });
          if (this.#tlsFault) {
            throw new Error(this.#tlsFault.reason);
          }
        }),
    });
  }

  /** @param detail Never a URL's path or query, nor anything that the issuer wrote: either may hold the token. */
  aborted(reason: AbortReason, detail: string): Aborted {
    return new Aborted(reason, `issuer ${this.settings.name}: ${detail}`);
  }

  refusedWith(status: number, who = 'it'): Aborted {
    return this.aborted(STATUS_REASONS.get(status) ?? 'issuer-error', `${who} answered HTTP ${status}`);
  }

  /** Throws unless the URL is one that this issuer may send us to. */
  allow(url: URL, what: string): void {
    if (url.protocol !== 'https:' || !this.settings.origins.includes(url.origin) || url.username || url.password) {
      throw this.aborted('issuer-endpoint-refused', `${what} is not HTTPS to one of its configured origins`);
    }
  }

  /** Follows redirects, and polls for as long as the answer is 202 (§8.3.3.2.1). Throws `Aborted`. */
  async send(first: IssuerRequest, browsing?: Browsing): Promise<OutboundReply> {
    let request = first;
    for (let redirects = 0; redirects <= MAX_REDIRECTS;) {
      const { url, headers } = request;
      this.allow(url, request === first ? 'an endpoint that it names' : 'a redirect');
      const reply = await this.#exchange({ ...request, headers: { ...headers, ...browsing?.headersFor(url) } });
      browsing?.note(url, reply);
      const location = locationOf(reply, url);
      if (reply.status === 202) {
        await this.#pause(pollDelay(reply));
        request = location && location.href !== url.href ? movedTo(location, request, false) : request;
      } else if (location && REDIRECTS.includes(reply.status) && !browsing?.isLast(location)) {
        request = movedTo(location, request, reply.status !== 303);
        redirects++;
      } else {
        return reply;
      }
    }
    throw this.aborted('issuer-bad-response', `it redirects more than ${MAX_REDIRECTS} times`);
  }

  #timedOut(): Aborted {
    return this.aborted('issuer-timeout', `it gave no final answer within ${this.settings.timeoutMs} ms`);
  }

  async #pause(milliseconds: number): Promise<void> {
    const { signal } = this.options;
    if (performance.now() + milliseconds >= this.#deadline) {
      throw this.#timedOut();
    }
    await sleep(milliseconds, undefined, { signal }).catch(() => signal?.throwIfAborted());
  }

  async #exchange({ url, headers, body }: IssuerRequest): Promise<OutboundReply> {
    const { signal, span } = this.options;
    const limits = {
      timeoutMs: Math.max(1, Math.ceil(this.#deadline - performance.now())),
      maxBytes: this.settings.maxResponseBytes,
    };
    try {
      return await inSpan(span, 'issuer-request', () =>
        this.#client.exchange({ url: url.href, headers, body, signal, ...limits }),
      );
    } catch (error) {
      signal?.throwIfAborted();
      if (this.#tlsFault) {
        throw this.aborted(this.#tlsFault.reason, this.#tlsFault.detail);
      }
      if (error instanceof OutboundError) {
        throw error.code === 'timeout' ? this.#timedOut() : this.aborted(NETWORK_REASONS[error.code], error.message);
      }
      throw error;
    }
  }
}
