// Step 2 of ISO 18013-5 §8.3.3.2.2: this deployment's client at one provider.
import { type CustomFetch, type ServerMetadata, customFetch, dynamicClientRegistration } from 'openid-client';
import { scopesOf } from '#protocols';
import type { OidcClient, OidcClientStore } from '#store';
import type { IssuerCall } from './call.js';
import type { Discovery } from './oidc-discovery.js';
import { asAborted, fetchThrough } from './oidc-fetch.js';

/** A stranger's bad token can look like a forgotten client. It must not make us register again and again. */
const RENEWAL_PAUSE_MS = 60_000;
/** So that a secret does not expire between two requests of one retrieval. */
const EXPIRY_MARGIN_MS = 5 * 60_000;

export const JWS_ALGORITHMS = ['ES256', 'ES384', 'ES512'];
const AUTH_METHODS = ['client_secret_basic', 'client_secret_post', 'none'];

/** A list of the provider's configuration, which nobody has checked. */
export const listed = (values: unknown): string[] =>
  Array.isArray(values) ? values.filter((value) => typeof value === 'string') : [];

/** Whether the provider lists scopes of the namespace of this one. Other scopes, such as URNs, have colons too. */
export function listsElementsLike(scope: string, { scopes_supported: supported }: ServerMetadata): boolean {
  const prefix = scope.slice(0, scope.lastIndexOf(':') + 1);
  return listed(supported).some((one) => one.startsWith(prefix));
}

/** The first of ours that the provider lists, or else just the first. */
const preferred = (ours: readonly string[], theirs: unknown): string =>
  ours.find((one) => listed(theirs).includes(one)) ?? String(ours[0]);

const isUsable = ({ secretExpiresAt = Infinity, redirectUri }: OidcClient, call: IssuerCall): boolean =>
  redirectUri === call.settings.redirectUri &&
  secretExpiresAt * 1000 > call.options.clock().getTime() + EXPIRY_MARGIN_MS;

export class Registration {
  #registering: Promise<unknown> = Promise.resolve();
  #renewedAt = -Infinity;

  constructor(
    private readonly discovery: Discovery,
    private readonly store: OidcClientStore,
  ) {}

  /** The configured client, or the stored one, or a new one. */
  async client(call: IssuerCall, metadata: ServerMetadata): Promise<OidcClient> {
    const { client, redirectUri } = call.settings;
    if (client) {
      const authMethod = client.secret
        ? preferred(AUTH_METHODS.slice(0, 2), metadata.token_endpoint_auth_methods_supported)
        : 'none';
      return { clientId: client.id, clientSecret: client.secret?.reveal(), authMethod, redirectUri };
    }
    const stored = await this.store.find(this.discovery.url);
    return stored && isUsable(stored, call)
      ? stored
      : this.#inTurn(call, stored, () => this.#register(call, metadata, stored));
  }

  /** A client in place of one that the provider seems to have forgotten, if there is to be one. */
  async renew(call: IssuerCall, metadata: ServerMetadata, refused: OidcClient): Promise<OidcClient | undefined> {
    if (call.settings.client) {
      return undefined;
    }
    return this.#inTurn(call, refused, async () => {
      if (performance.now() - this.#renewedAt < RENEWAL_PAUSE_MS) {
        return undefined;
      }
      this.#renewedAt = performance.now();
      return this.#register(call, metadata, refused);
    });
  }

  /** Of many calls that find the same client wanting, one registers. Each turn ends by its own call's deadline. */
  #inTurn<T>(call: IssuerCall, former: OidcClient | undefined, register: () => Promise<T>): Promise<T | OidcClient> {
    const turn = this.#registering.then(async () => {
      const stored = await this.store.find(this.discovery.url);
      return stored && stored.clientId !== former?.clientId && isUsable(stored, call) ? stored : register();
    });
    this.#registering = turn.catch(() => undefined);
    return turn;
  }

  async #register(call: IssuerCall, metadata: ServerMetadata, former: OidcClient | undefined): Promise<OidcClient> {
    if (metadata.registration_endpoint === undefined) {
      throw call.aborted('issuer-refused-request', 'it has no dynamic registration, and no clientId is configured');
    }
    const { redirectUri, initialAccessToken } = call.settings;
    const authMethod = preferred(AUTH_METHODS, metadata.token_endpoint_auth_methods_supported);
    // Every element, since one client serves all request profiles. Each request names only what it needs.
    const scopes = listed(metadata.scopes_supported).filter((scope) => scope.includes(':'));
    const listsElements = scopesOf(call.options.request).some((scope) => listsElementsLike(scope, metadata));
    const wanted = {
      client_name: 'idgate',
      application_type: 'native',
      redirect_uris: [redirectUri],
      response_types: ['code'],
      grant_types: ['authorization_code'],
      token_endpoint_auth_method: authMethod,
      id_token_signed_response_alg: preferred(JWS_ALGORITHMS, metadata.id_token_signing_alg_values_supported),
      ...(listsElements && { scope: ['openid', ...scopes].join(' ') }),
    };
    // The library would discover the provider again. It gets the configuration that has been checked.
    const fetch: CustomFetch = (url, options) =>
      options.method === 'GET' ? Promise.resolve(Response.json(metadata)) : fetchThrough(call)(url, options);
    const options = { [customFetch]: fetch, initialAccessToken: initialAccessToken?.reveal() };
    const registered = await dynamicClientRegistration(this.discovery.documentUrl, wanted, undefined, options).catch(
      (error: unknown) => {
        throw asAborted(call, error, 'registration');
      },
    );
    const given = registered.clientMetadata();
    const { client_secret_expires_at: expiry, token_endpoint_auth_method: givenMethod } = given;
    return this.store.replace(this.discovery.url, former, {
      clientId: given.client_id,
      clientSecret: given.client_secret,
      ...(typeof expiry === 'number' && expiry > 0 && { secretExpiresAt: expiry }),
      authMethod: typeof givenMethod === 'string' ? givenMethod : authMethod,
      redirectUri,
    });
  }
}
