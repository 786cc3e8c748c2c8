// HTTPS to a server whose certificate the caller judges, over connections that are kept open.
import { constants } from 'node:crypto';
import type { ClientRequest } from 'node:http';
import { Agent, request as httpsRequest } from 'node:https';
import type { Socket } from 'node:net';
import { type DetailedPeerCertificate, type SecureContextOptions, TLSSocket, createSecureContext } from 'node:tls';
import { OutboundError } from './errors.js';
import { type Hop, type HopResponse, route } from './transport.js';

/** What a server showed in its handshake. */
export interface TlsPeer {
  /** In DER, the server's own first. */
  readonly chain: readonly Buffer[];
  /** Its stapled OCSP response. */
  readonly staple: Buffer | undefined;
  /** Why OpenSSL does not accept it for the host under `ca`, or the system's roots; `undefined` if it does. */
  readonly ordinaryFault: string | undefined;
}

/** Under the idle time of common load balancers, which is 60 s. */
const IDLE_MS = 30_000;
const HANDSHAKE_MS = 10_000;
const MAX_CHAIN = 8;

/** `getPeerCertificate` crashes Node 24 on a curve without a NIST name, so a stranger's certificates never reach it. */
function sentChainOf(socket: TLSSocket): Buffer[] {
  const chain: Buffer[] = [];
  for (let link = socket.getPeerX509Certificate(); link && chain.length < MAX_CHAIN; link = link.issuerCertificate) {
    chain.push(link.raw);
  }
  return chain;
}

/** With the root from `ca`. Node has read an accepted chain in this way already, for its host name. */
function acceptedChainOf(socket: TLSSocket): Buffer[] {
  const chain: Buffer[] = [];
  let link = socket.getPeerCertificate(true) as Partial<DetailedPeerCertificate> | undefined;
  for (; link?.raw && !chain.includes(link.raw) && chain.length < MAX_CHAIN; link = link.issuerCertificate) {
    chain.push(link.raw);
  }
  return chain;
}

export class InspectingTransport {
  /** A resumed session would show no certificate and no staple. */
  readonly #pool = new Agent({ keepAlive: true, timeout: IDLE_MS, maxCachedSessions: 0 });
  readonly #peers = new WeakMap<Socket, TlsPeer>();
  readonly #tls: object;

  constructor(options: SecureContextOptions) {
    // The server's certificate must not change under a connection that has been judged.
    const secureContext = createSecureContext({ ...options, secureOptions: constants.SSL_OP_NO_RENEGOTIATION });
    this.#tls = { secureContext, requestOCSP: true, rejectUnauthorized: false };
  }

  /**
   * Not a byte of the request is sent until `inspect` has returned. It is called for every request, since what is
   * trusted can change while a connection is open, and what it throws is thrown on.
   */
  async send(hop: Hop, inspect: (peer: TlsPeer) => void): Promise<HopResponse> {
    const options = { ...(await route(hop)), ...this.#tls, ...(hop.proxy === undefined && { agent: this.#pool }) };
    for (;;) {
      const request = httpsRequest({ ...options, method: hop.body === undefined ? 'GET' : 'POST' });
      const sent = { value: false };
      try {
        return await this.#exchange(request, (peer) => {
          inspect(peer);
          sent.value = true;
          request.end(hop.body);
        });
      } catch (error) {
        // A kept connection may just have been closed by the server, or have outlived its staple. Each turn ends one.
        const wasStale = request.reusedSocket && (!sent.value || (error as { code?: string }).code === 'ECONNRESET');
        if (!wasStale || hop.signal.aborted) {
          throw error;
        }
      }
    }
  }

  close(): void {
    this.#pool.destroy();
  }

  #exchange(request: ClientRequest, start: (peer: TlsPeer) => void): Promise<HopResponse> {
    return new Promise((resolve, reject) => {
      const fail = (error: Error): void => {
        clearTimeout(limit);
        reject(error);
        request.destroy();
      };
      const limit = setTimeout(() => {
        fail(new OutboundError('unreachable', `no TLS connection to ${request.host} within ${HANDSHAKE_MS} ms`, 0));
      }, HANDSHAKE_MS);
      request.on('error', fail);
      request.once('response', (body) => {
        if (request.writableEnded) {
          resolve({ status: body.statusCode ?? 0, headers: body.headers, body });
        } else {
          // A proxy's refusal of the tunnel is played back as if the server had answered.
          fail(new OutboundError('unreachable', `the proxy answered HTTP ${body.statusCode ?? 0}`, 0));
        }
      });
      request.once('socket', (socket) => {
        this.#peerOf(socket)
          .then((peer) => {
            clearTimeout(limit);
            start(peer);
          })
          .catch(fail);
      });
    });
  }

  #peerOf(socket: Socket): Promise<TlsPeer> {
    const known = this.#peers.get(socket);
    if (known) {
      return Promise.resolve(known);
    }
    if (!(socket instanceof TLSSocket)) {
      return Promise.reject(new OutboundError('unreachable', 'the proxy refused the tunnel', 0));
    }
    return new Promise((resolve) => {
      let staple: Buffer | undefined;
      socket.once('OCSPResponse', (response: Buffer | null | undefined) => (staple = response ?? undefined));
      socket.once('secureConnect', () => {
        const ordinaryFault = socket.authorized ? undefined : String(socket.authorizationError);
        const peer = { chain: (socket.authorized ? acceptedChainOf : sentChainOf)(socket), staple, ordinaryFault };
        this.#peers.set(socket, peer);
        resolve(peer);
      });
    });
  }
}
