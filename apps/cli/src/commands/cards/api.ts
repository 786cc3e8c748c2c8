// A client of the gateway's session routes.
import type { Result, SecretPrompt } from '#protocols';
import { type Config, errorCode, isLoopback } from '#runtime';
import { UsageError } from '../../exit.js';
import { printable } from '../../render/terminal.js';

export interface Session {
  readonly id: string;
  readonly needs?: SecretPrompt & { readonly id: string };
  readonly personalData?: string;
  readonly result?: Result;
}

/** The gateway's refusal. */
export class Problem extends UsageError {
  constructor(
    readonly type: string,
    message: string,
  ) {
    super(printable(message));
  }
}

function ownAddress({ httpHost, httpPort, httpCertFile }: Config): string {
  const host = { '0.0.0.0': '127.0.0.1', '::': '::1' }[httpHost] ?? httpHost;
  return `${httpCertFile ? 'https' : 'http'}://${host.includes(':') ? `[${host}]` : host}:${httpPort}`;
}

function baseUrl(config: Config): string {
  const text = config.apiUrl ?? ownAddress(config);
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !(url.protocol === 'https:' || (url.protocol === 'http:' && isLoopback(url.hostname)))) {
    throw new UsageError('A PIN travels only over https, or over http on this machine. Set IDGATE_API_URL to either');
  }
  return url.origin + url.pathname.replace(/\/+$/, '');
}

export class SessionClient {
  readonly #base: string;
  readonly #key: string;

  constructor(config: Config) {
    if (!config.apiKey) {
      throw new UsageError('Set IDGATE_API_KEY to a key with the scopes sessions and personal-data');
    }
    this.#base = baseUrl(config);
    this.#key = config.apiKey.reveal();
  }

  /** Never repeated: a request may hold a PIN. Throws a `UsageError`. */
  async call(method: string, path: string, body?: object): Promise<Session> {
    const headers = { authorization: `Bearer ${this.#key}`, ...(body && { 'content-type': 'application/json' }) };
    const request = { method, headers, body: JSON.stringify(body), redirect: 'error' } as const;
    const response = await fetch(this.#base + path, request).catch((error: unknown) => {
      const cause = errorCode((error as Error).cause) ?? 'no answer';
      throw new UsageError(`The gateway at ${this.#base} cannot be reached (${cause}). Check IDGATE_API_URL`);
    });
    const answer = (await response.json().catch(() => undefined)) as
      (Partial<Session> & { type?: string; title?: string; detail?: string }) | undefined;
    if (response.ok && answer?.id !== undefined) {
      return { ...answer, id: answer.id };
    }
    throw answer?.type === undefined
      ? new UsageError(`${this.#base} answered ${response.status}, and not as a gateway does. Check IDGATE_API_URL`)
      : new Problem(answer.type, `${answer.title ?? ''}. ${answer.detail ?? ''}`);
  }
}
