// One configured issuer: its connections, its limits and its provider. It shares none of them with another.
import { FormatError } from '#pki';
import type { Findings, MdocData, ServerToken } from '#protocols';
import { type OutboundOptions, type Resolver, openInspectingTransport, systemResolver } from '#runtime';
import type { OidcClientStore } from '#store';
import { type CallOptions, IssuerCall, type Route } from './call.js';
import { type IssuerSettings, comparableUrl } from './issuers.js';
import type { OidcProvider } from './oidc.js';
import { IACA_CURVES, TLS_PROFILE } from './tls.js';
import { retrieveByWebApi } from './webapi.js';

const ADDRESS_LIFE_MS = 10_000;

/** Lookups share a few threads with the whole process, so a slow name server may take only one for each host. */
function sharingLookups(resolver: Resolver): Resolver {
  const lookups = new Map<string, ReturnType<Resolver>>();
  return (host) => {
    let lookup = lookups.get(host);
    if (!lookup) {
      const forget = (): boolean => lookups.delete(host);
      lookups.set(host, (lookup = resolver(host)));
      lookup.then(() => setTimeout(forget, ADDRESS_LIFE_MS).unref(), forget);
    }
    return lookup;
  };
}

export class Issuer {
  readonly name: string;
  #running = 0;

  private constructor(
    private readonly route: Route,
    private readonly urls: IssuerSettings['urls'],
    private readonly provider: OidcProvider | undefined,
  ) {
    this.name = route.settings.name;
  }

  static async open(settings: IssuerSettings, outbound: OutboundOptions, clients: OidcClientStore): Promise<Issuer> {
    const [webapi, oidc] = (['webapi', 'oidc'] as const).map((method) =>
      comparableUrl(settings.urls[method] ?? '', method),
    );
    // Without any `ca`, Node would load the system's roots, and add them to the chain that the server sent.
    const transport = await openInspectingTransport({
      ...TLS_PROFILE,
      ...settings.tls,
      ...(settings.tlsTrust === 'iaca' && { ca: [], ecdhCurve: IACA_CURVES }),
    });
    const resolver = sharingLookups(outbound.resolver ?? systemResolver);
    const provider = oidc === undefined ? undefined : new (await import('./oidc.js')).OidcProvider(oidc, clients);
    return new Issuer({ settings, transport, outbound: { ...outbound, resolver } }, { webapi, oidc }, provider);
  }

  /** The token's URL only chooses the issuer. What is called is always the configured URL. */
  serves({ method, url }: ServerToken): boolean {
    return this.urls[method] !== undefined && this.urls[method] === comparableUrl(url, method);
  }

  /** For a token that it serves. Throws `Aborted`. */
  async retrieve(token: ServerToken, options: CallOptions): Promise<Findings<MdocData>> {
    const call = new IssuerCall(this.route, options);
    const { maxConcurrent } = this.route.settings;
    if (this.#running >= maxConcurrent) {
      throw call.aborted('issuer-busy', `${maxConcurrent} calls to it are running`);
    }
    this.#running++;
    try {
      return await (token.method === 'oidc' && this.provider
        ? this.provider.retrieve(call, token)
        : retrieveByWebApi(call, this.urls.webapi ?? '', token));
    } catch (error) {
      throw error instanceof FormatError ? call.aborted('issuer-bad-response', error.message) : error;
    } finally {
      this.#running--;
    }
  }

  close(): void {
    this.route.transport.close();
  }
}
