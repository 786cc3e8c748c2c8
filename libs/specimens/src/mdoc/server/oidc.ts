// The issuer's side of OIDC, ISO 18013-5 §8.3.3.2.2.
import { createHash, randomUUID } from 'node:crypto';
import type { SpecimenMdoc } from '../issuer-mso.js';
import { jsonValueOf } from './jwt.js';
import type { IssuerReply, IssuerRequest, Records } from './service.js';

const oauthError = (status: number, error: string): IssuerReply => ({ status, json: { error } });

export class SpecimenProvider {
  /** By `client_id`. Clear it, and the provider has forgotten them. */
  readonly clients = new Map<string, { readonly secret: string; readonly redirectUris: readonly string[] }>();
  readonly #grants = new Map<string, { readonly mdoc: SpecimenMdoc; readonly asked: URLSearchParams }>();

  constructor(
    private readonly records: Records,
    private readonly keySet: () => object,
  ) {}

  answer(request: IssuerRequest): IssuerReply {
    switch (`${request.method} ${request.url.pathname}`) {
      case 'GET /.well-known/openid-configuration':
        return this.#configuration(request.url.origin);
      case 'GET /jwks':
        return { status: 200, json: this.keySet() };
      case 'POST /register':
        return this.#register(request);
      case 'GET /authorize':
        return this.#authorize(request.url.searchParams);
      case 'POST /token':
        return this.#token(request);
      default:
        return { status: 404 };
    }
  }

  #configuration(issuer: string): IssuerReply {
    const json = {
      issuer,
      jwks_uri: `${issuer}/jwks`,
      authorization_endpoint: `${issuer}/authorize`,
      token_endpoint: `${issuer}/token`,
      registration_endpoint: `${issuer}/register`,
      response_types_supported: ['code'],
      subject_types_supported: ['pairwise'],
      id_token_signing_alg_values_supported: ['ES256', 'ES384', 'ES512'],
    };
    return { status: 200, json };
  }

  #register({ body }: IssuerRequest): IssuerReply {
    const wanted = JSON.parse(body) as { redirect_uris: string[] };
    const [id, secret] = [randomUUID(), randomUUID()];
    this.clients.set(id, { secret, redirectUris: wanted.redirect_uris });
    return { status: 201, json: { ...wanted, client_id: id, client_secret: secret, client_secret_expires_at: 0 } };
  }

  #authorize(asked: URLSearchParams): IssuerReply {
    const redirectUri = asked.get('redirect_uri') ?? '';
    if (!this.clients.get(asked.get('client_id') ?? '')?.redirectUris.includes(redirectUri)) {
      return oauthError(400, 'invalid_client');
    }
    const [mdoc, code] = [this.records.find(asked.get('login_hint')), randomUUID()];
    if (mdoc) {
      this.#grants.set(code, { mdoc, asked });
    }
    const answer = new URLSearchParams({
      ...(mdoc ? { code } : { error: 'access_denied' }),
      state: asked.get('state') ?? '',
    });
    return { status: 302, headers: { location: `${redirectUri}?${answer.toString()}` } };
  }

  #token({ url, headers, body }: IssuerRequest): IssuerReply {
    const form = new URLSearchParams(body);
    const basic = Buffer.from(headers.authorization?.replace(/^Basic /, '') ?? '', 'base64').toString();
    const [id = '', secret = ''] = basic.split(':').map(decodeURIComponent);
    if (this.clients.get(id)?.secret !== secret) {
      return oauthError(401, 'invalid_client');
    }
    const grant = this.#grants.get(form.get('code') ?? '');
    this.#grants.delete(form.get('code') ?? '');
    const challenge = createHash('sha256')
      .update(form.get('code_verifier') ?? '')
      .digest('base64url');
    if (grant?.asked.get('client_id') !== id || grant.asked.get('code_challenge') !== challenge) {
      return oauthError(400, 'invalid_grant');
    }
    const scopes = grant.asked.get('scope')?.split(' ') ?? [];
    const elements = grant.mdoc.items
      .map((item) => [`${item.nameSpace}:${item.identifier}`, item] as const)
      .filter(([claim]) => scopes.includes(claim))
      .map(([claim, item]) => [claim, jsonValueOf(item)] as const);
    const registered = { iss: url.origin, sub: randomUUID(), aud: id, nonce: grant.asked.get('nonce') };
    const idToken = this.records.sign({ ...registered, doctype: grant.mdoc.docType, ...Object.fromEntries(elements) });
    return { status: 200, json: { access_token: randomUUID(), token_type: 'Bearer', id_token: idToken } };
  }
}
