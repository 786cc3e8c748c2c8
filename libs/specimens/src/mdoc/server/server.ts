import { createPublicKey, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { type Server, type ServerOptions, createServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { parseCertificate } from '#pki';
import type { SpecimenSigner } from '../../pki/certificate.js';
import type { SpecimenMdoc } from '../issuer-mso.js';
import type { MdocIssuer } from '../issuer.js';
import { issueJwsSigner, issueOcspResponse, issueOcspSigner, issueTlsServer, pemOf } from './certificates.js';
import { type Claims, signJwt } from './jwt.js';
import { SpecimenProvider } from './oidc.js';
import type { IssuerReply, IssuerRequest, Records } from './service.js';
import { answerWebApi } from './webapi.js';

export interface IssuerServerOptions {
  /** `issuer.specimen.invalid` by default. No name server knows it: the client's resolver must give 127.0.0.1. */
  readonly host?: string;
  /** One of Table B.5, under the IACA, by default. */
  readonly certificate?: SpecimenSigner;
  /** A fresh `good` from the IACA's responder by default; `null` for none. */
  readonly staple?: Buffer | null;
  /** Versions, cipher suites, client authentication. */
  readonly tls?: ServerOptions;
}

/** How the server strays. It can be changed between requests. */
export interface IssuerBehaviour {
  /** One of Table B.4 by default. */
  readonly signer?: SpecimenSigner;
  /** Replace those of each JWT; `undefined` leaves one out. */
  readonly claims?: Claims;
  readonly header?: Claims;
  /** Changes a JWT after it is signed. */
  readonly tamper?: (jwt: string) => string;
  /** Answers in the server's place. `usual` gives its own answer. With `undefined`, the response is left as it is. */
  readonly answer?: (
    request: IssuerRequest,
    usual: () => IssuerReply,
    response: ServerResponse,
  ) => IssuerReply | undefined | Promise<IssuerReply | undefined>;
}

/** As in the example of Annex D. */
const JWT_SECONDS = 120;
const MAX_TOKENS = 1000;

/**
 * An issuing authority's server, with WebAPI and OIDC over TLS, on a free port of the loopback address.
 *
 * @example
 * const server = await SpecimenIssuerServer.start(issuer);
 * const wallet = new SpecimenWallet(holder, { serverRetrieval: { webApi: server.offer(issuer.issue()) } });
 */
export class SpecimenIssuerServer {
  behaviour: IssuerBehaviour = {};
  readonly provider: SpecimenProvider;
  /** Its entry in a gateway's file of issuers. */
  readonly entry: Readonly<Record<string, string | readonly string[]>>;
  readonly #signer: SpecimenSigner;
  readonly #documents = new Map<unknown, SpecimenMdoc>();
  readonly #records: Records = { find: (token) => this.#documents.get(token), sign: (claims) => this.#sign(claims) };

  private constructor(
    issuer: MdocIssuer,
    private readonly server: Server,
    /** The issuer URL of both methods. */
    readonly url: string,
  ) {
    const iacas = [parseCertificate(issuer.iaca.certificate).keyFingerprint];
    this.entry = { webApiUrl: url, oidcUrl: url, iacas, allowedAddresses: ['127.0.0.1', '::1'] };
    this.#signer = issueJwsSigner(issuer);
    this.provider = new SpecimenProvider(this.#records, () => this.#keySet());
    server.on('request', (request, response) => {
      this.#serve(request, response).catch(() =>
        response.headersSent ? response.destroy() : response.writeHead(400).end(),
      );
    });
  }

  static async start(issuer: MdocIssuer, options: IssuerServerOptions = {}): Promise<SpecimenIssuerServer> {
    const { host = 'issuer.specimen.invalid', certificate = issueTlsServer(issuer, host), staple, tls } = options;
    const responder = issueOcspSigner(issuer);
    // With Node 24's default groups it can ask for a second ClientHello, and then leaves out the staple.
    const server = createServer({ ...pemOf(certificate), ecdhCurve: 'X25519:P-256:P-384:P-521', ...tls });
    server.on('OCSPRequest', (_certificate, _issuer, done: (error: null, response: Buffer | null) => void) => {
      done(null, staple === undefined ? issueOcspResponse(issuer.iaca, certificate, { responder }) : staple);
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    return new SpecimenIssuerServer(issuer, server, `https://${host}:${(server.address() as AddressInfo).port}`);
  }

  /** What a wallet hands over for this document (§8.2.1.2). The token works until a thousand newer ones exist. */
  offer(mdoc: SpecimenMdoc): readonly [version: number, url: string, token: string] {
    const token = randomBytes(16).toString('base64url');
    this.#documents.set(token, mdoc);
    if (this.#documents.size > MAX_TOKENS) {
      this.#documents.delete(this.#documents.keys().next().value);
    }
    return [1, this.url, token];
  }

  async close(): Promise<void> {
    const closed = new Promise((resolve) => this.server.close(resolve));
    this.server.closeAllConnections();
    await closed;
  }

  #keySet(): object {
    const { key, certificate, keyId } = this.behaviour.signer ?? this.#signer;
    const jwk = createPublicKey({ key: key.spki, format: 'der', type: 'spki' }).export({ format: 'jwk' });
    return { keys: [{ ...jwk, use: 'sig', kid: keyId.toString('hex'), x5c: [certificate.toString('base64')] }] };
  }

  #sign(claims: Claims): string {
    const { signer = this.#signer, header, tamper } = this.behaviour;
    const iat = Math.floor(Date.now() / 1000);
    const all = { ...claims, iat, exp: iat + JWT_SECONDS, ...this.behaviour.claims };
    const jwt = signJwt(signer, all, { kid: signer.keyId.toString('hex'), ...header });
    return tamper?.(jwt) ?? jwt;
  }

  async #serve(message: IncomingMessage, response: ServerResponse): Promise<void> {
    const { method = '', url = '', headers } = message;
    const request = { method, url: new URL(url, this.url), headers, body: await text(message) };
    const usual = (): IssuerReply =>
      request.url.pathname === '/identity' ? answerWebApi(request, this.#records) : this.provider.answer(request);
    const { answer = usual } = this.behaviour;
    const reply = await answer(request, usual, response);
    if (reply) {
      const body = reply.json ? JSON.stringify(reply.json) : '';
      const type = reply.json && { 'content-type': 'application/json' };
      response
        .writeHead(reply.status, { ...type, 'content-length': Buffer.byteLength(body), ...reply.headers })
        .end(body);
    }
  }
}
