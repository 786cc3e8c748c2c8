import {
  Aborted,
  type Profile,
  type RequestProfile,
  type Result,
  type ServerRetrievalRecord,
  type ServerToken,
  abortedResult,
  concludedResult,
} from '#protocols';
import { type Config, ConfigError, type OutboundOptions } from '#runtime';
import type { OidcClientStore } from '#store';
import type { CallOptions } from './call.js';
import type { Issuer } from './issuer.js';

export interface Retrieval extends CallOptions {
  readonly tokenFrom: ServerRetrievalRecord['tokenFrom'];
  readonly id?: string;
  readonly profile: Profile;
}

/** How the gateway reaches issuers. By default: the system's resolver, and the proxy that the environment names. */
export type IssuerNetwork = Pick<OutboundOptions, 'resolver' | 'env'>;

function refusalOf(tokens: readonly ServerToken[]): Aborted {
  const [first] = tokens;
  if (first === undefined) {
    return new Aborted('no-server-token');
  }
  // The parser leaves only ASCII in a host. The rest of the URL may hold the token.
  const { protocol, host } = URL.canParse(first.url) ? new URL(first.url) : { protocol: '', host: '' };
  const named = protocol === 'https:' ? `this ${first.method} URL at ${host.slice(0, 100)}` : 'a URL that is not HTTPS';
  return new Aborted('issuer-not-allowed', `no configured issuer has ${named}`);
}

/** Fetches a holder's data from the issuers that configuration allows, and from nowhere else. */
export class RetrievalProxy {
  private constructor(private readonly issuers: readonly Issuer[]) {}

  /** Without configured issuers it loads nothing, and refuses every token. Throws a `ConfigError`. */
  static async open(
    { serverRetrievalFile, serverRetrievalProxyResolves: proxyResolves }: Config,
    clients: OidcClientStore,
    network: IssuerNetwork = { env: process.env },
  ): Promise<RetrievalProxy> {
    if (serverRetrievalFile === undefined) {
      return new RetrievalProxy([]);
    }
    const { loadIssuers } = await import('./issuers.js');
    const { Issuer } = await import('./issuer.js');
    const issuers: Issuer[] = [];
    for (const settings of loadIssuers(serverRetrievalFile)) {
      issuers.push(await Issuer.open(settings, { ...network, proxyResolves }, clients));
    }
    return new RetrievalProxy(issuers);
  }

  /** Throws a `ConfigError` for a request profile that would turn every holder away. */
  checkRequests(requests: Iterable<RequestProfile>): void {
    const stranded = [...requests].find(({ retrieval }) => retrieval === 'server' && this.issuers.length === 0);
    if (stranded) {
      throw new ConfigError(
        `The request profile ${stranded.name} needs server retrieval, and IDGATE_SERVER_RETRIEVAL_FILE allows no issuer`,
      );
    }
  }

  allows(tokens: readonly ServerToken[]): boolean {
    return this.#choose(tokens) !== undefined;
  }

  /** Uses the first token whose issuer is allowed. A retrieval that cannot finish gives an `aborted` result. */
  async retrieve(tokens: readonly ServerToken[], retrieval: Retrieval): Promise<Result> {
    const { id, profile, trust, clock, tokenFrom } = retrieval;
    const started = performance.now();
    const stats = (): Result['stats'] => ({
      durationMs: Math.round(performance.now() - started),
      roundTrips: 0,
      apdus: 0,
    });
    const chosen = this.#choose(tokens);
    if (!chosen) {
      return abortedResult('mdoc', refusalOf(tokens), stats(), { id, profile, trust, at: clock() });
    }
    const { issuer, token } = chosen;
    const serverRetrieval = { method: token.method, issuer: issuer.name, tokenFrom };
    const span = retrieval.span?.child('server-retrieval', {
      attributes: { 'idgate.issuer': issuer.name, 'idgate.retrieval.method': token.method },
    });
    try {
      const found = await issuer.retrieve(token, { ...retrieval, span });
      return { ...concludedResult('mdoc', found, stats(), { id, profile, trust, at: clock() }), serverRetrieval };
    } catch (error) {
      span?.end(error instanceof Aborted ? error.reason : 'failed');
      if (error instanceof Aborted) {
        return { ...abortedResult('mdoc', error, stats(), { id, profile, trust, at: clock() }), serverRetrieval };
      }
      throw error;
    } finally {
      span?.end();
    }
  }

  close(): void {
    for (const issuer of this.issuers) {
      issuer.close();
    }
  }

  #choose(tokens: readonly ServerToken[]): { issuer: Issuer; token: ServerToken } | undefined {
    return tokens.flatMap((token) =>
      this.issuers.filter((one) => one.serves(token)).map((issuer) => ({ issuer, token })),
    )[0];
  }
}
