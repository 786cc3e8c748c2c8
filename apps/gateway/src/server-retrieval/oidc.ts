// Data retrieval using OpenID Connect, ISO 18013-5 §8.3.3.2.2.
import * as openid from 'openid-client';
import { Aborted, type Findings, type MdocData, type ServerToken, examineServerResponse, scopesOf } from '#protocols';
import type { OidcClient, OidcClientStore } from '#store';
import { type IssuerCall, locationOf } from './call.js';
import { Browser } from './oidc-browser.js';
import { Discovery } from './oidc-discovery.js';
import { asAborted, fetchThrough, oauthErrorOf } from './oidc-fetch.js';
import { JWS_ALGORITHMS, Registration, listed, listsElementsLike } from './oidc-registration.js';

/** The errors that a new registration may cure. */
const CLIENT_ERRORS = ['invalid_client', 'unauthorized_client', 'invalid_scope'];
const CLOCK_TOLERANCE_SECONDS = 60;

/** One attempt at steps 3 to 5. */
interface Flow {
  readonly call: IssuerCall;
  readonly metadata: openid.ServerMetadata;
  readonly client: OidcClient;
  readonly token: ServerToken;
}

/** The provider may no longer know the client. The cause is what to report if it still fails. */
class ClientRefused extends Error {}

function configurationOf({
  call,
  metadata,
  client: { clientId, clientSecret, authMethod },
}: Flow): openid.Configuration {
  const withSecret = authMethod === 'client_secret_post' ? openid.ClientSecretPost : openid.ClientSecretBasic;
  const clock = {
    [openid.clockSkew]: Math.round((call.options.clock().getTime() - Date.now()) / 1000),
    [openid.clockTolerance]: CLOCK_TOLERANCE_SECONDS,
  };
  const server = { ...metadata, id_token_signing_alg_values_supported: JWS_ALGORITHMS };
  return new openid.Configuration(
    server,
    clientId,
    clock,
    clientSecret && authMethod !== 'none' ? withSecret(clientSecret) : openid.None(),
  );
}

/** Many providers refuse the whole request for one scope that they do not list. */
function scopeOf({ call, metadata }: Flow): string {
  const supported = listed(metadata.scopes_supported);
  const asked = scopesOf(call.options.request).filter(
    (scope) => supported.includes(scope) || !listsElementsLike(scope, metadata),
  );
  return ['openid', ...asked].join(' ');
}

/** Step 3. Returns the redirect that holds the code. */
async function authorize({ call, client }: Flow, url: URL, state: string): Promise<URL> {
  const browser = new Browser(client.redirectUri);
  const reply = await call.send({ url, headers: { accept: 'application/json, text/html' } }, browser);
  const callback = locationOf(reply, url);
  if (callback === undefined || !browser.isLast(callback)) {
    if (reply.status < 400) {
      throw call.aborted('issuer-bad-response', 'it answered the authorization request with a page, not a redirect');
    }
    const cause = call.refusedWith(reply.status, 'its authorization endpoint');
    // RFC 6749 §4.1.2.1: a provider does not redirect for a client that it does not know.
    throw reply.status === 400 || reply.status === 401 ? new ClientRefused('', { cause }) : cause;
  }
  if (callback.searchParams.getAll('state').join() !== state) {
    throw call.aborted('issuer-state-mismatch', 'its answer does not have the state of this request');
  }
  return callback;
}

function idTokenIn(body: Buffer | undefined): string | undefined {
  try {
    const { id_token: idToken } = JSON.parse(String(body)) as { id_token?: unknown };
    return typeof idToken === 'string' ? idToken : undefined;
  } catch {
    return undefined;
  }
}

export class OidcProvider {
  readonly #discovery: Discovery;
  readonly #registration: Registration;

  /** @param url From configuration, without a closing slash. */
  constructor(url: string, store: OidcClientStore) {
    this.#discovery = new Discovery(url);
    this.#registration = new Registration(this.#discovery, store);
  }

  /** Throws `Aborted` or `FormatError`. */
  async retrieve(call: IssuerCall, token: ServerToken): Promise<Findings<MdocData>> {
    const metadata = await this.#discovery.metadata(call);
    const client = await this.#registration.client(call, metadata);
    try {
      return await this.#run({ call, metadata, client, token }).catch(async (error: unknown) => {
        const renewed = error instanceof ClientRefused && (await this.#registration.renew(call, metadata, client));
        if (!renewed) {
          throw error;
        }
        return this.#run({ call, metadata, client: renewed, token });
      });
    } catch (error) {
      // A stranger's bad token says nothing of the endpoints, and must not cost the next holder a discovery.
      if (!(error instanceof Aborted && error.reason === 'token-refused')) {
        this.#discovery.forget();
      }
      throw error instanceof ClientRefused ? error.cause : error;
    }
  }

  async #run(flow: Flow): Promise<Findings<MdocData>> {
    const { call, client, token } = flow;
    const configuration = configurationOf(flow);
    const [state, nonce, verifier] = [openid.randomState(), openid.randomNonce(), openid.randomPKCECodeVerifier()];
    const url = openid.buildAuthorizationUrl(configuration, {
      ...{ redirect_uri: client.redirectUri, scope: scopeOf(flow), login_hint: token.token, state, nonce },
      code_challenge: await openid.calculatePKCECodeChallenge(verifier),
      code_challenge_method: 'S256',
    });
    const callback = await authorize(flow, url, state);

    let tokenResponse: Buffer | undefined;
    configuration[openid.customFetch] = fetchThrough(call, ({ status, body }) => {
      tokenResponse = status === 200 ? body : undefined;
    });
    const checks = { expectedState: state, expectedNonce: nonce, pkceCodeVerifier: verifier, idTokenExpected: true };
    const refusal = await openid.authorizationCodeGrant(configuration, callback, checks).then(
      () => undefined,
      (error: unknown) => ({ error }),
    );
    // The library stops at the first fault, and a result names them all. Only a token that both accept can be valid.
    const idToken = idTokenIn(tokenResponse);
    const found = idToken === undefined ? undefined : await this.#examineWithCurrentKey(flow, idToken, nonce);
    if (found && (refusal === undefined || found.checks.some(({ status }) => status === 'failed'))) {
      return found;
    }
    const cause = asAborted(call, refusal?.error, callback.searchParams.has('code') ? 'token' : 'authorization');
    throw CLIENT_ERRORS.includes(oauthErrorOf(refusal?.error) ?? '') ? new ClientRefused('', { cause }) : cause;
  }

  /** A provider may put a new key or certificate under an old `kid`, so a kept key set never decides against a token. */
  async #examineWithCurrentKey(flow: Flow, idToken: string, nonce: string): Promise<Findings<MdocData>> {
    const found = await this.#examine(flow, idToken, nonce);
    const isDoubted = found.checks.some(
      ({ id, status }) => status === 'failed' && ['issuer-signature', 'issuer-chain', 'revocation'].includes(id),
    );
    return isDoubted && this.#discovery.forgetKeys() ? this.#examine(flow, idToken, nonce) : found;
  }

  #examine({ call, metadata, client, token }: Flow, idToken: string, nonce: string): Promise<Findings<MdocData>> {
    const { request, trust, clock } = call.options;
    return examineServerResponse(
      { documents: [idToken], documentErrors: new Map() },
      {
        ...{ request, trust, at: clock(), boundBy: token.boundBy, iacas: call.settings.iacas },
        audience: client.clientId,
        idToken: { issuer: metadata.issuer, nonce },
        certificatesFor: ({ kid }) => this.#discovery.certificatesFor(call, metadata, kid),
      },
    );
  }
}
