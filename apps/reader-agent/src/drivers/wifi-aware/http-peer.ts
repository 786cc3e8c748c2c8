// The reader as the phone's HTTP client, ISO 18013-5 §8.3.3.1.3.3.
import { once } from 'node:events';
import { Agent, type IncomingMessage, request } from 'node:http';
import { type Socket, connect, isIPv6 } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Aborted, type HttpPeer, MAX_MESSAGE_BYTES, messageTooLarge } from '#protocols/transport';
import type { Endpoint } from './endpoint.js';

export interface HttpLimits {
  /** For the first TCP connection. */
  readonly connectMs: number;
  /** For a silence within a response. Before it, the holder is deciding, and the session's own limit holds. */
  readonly stallMs: number;
}

export const HTTP_LIMITS: HttpLimits = { connectMs: 10_000, stallMs: 10_000 };

/** A response has two headers. */
const MAX_HEADER_BYTES = 8192;
/** TCP's probes find a phone that has left while its holder was deciding. */
const PROBE_AFTER_MS = 5000;
const RETRY_MS = 100;

/** A new interface has no usable address for a moment, and the phone may not listen yet. */
async function dial({ address, port }: Endpoint, ms: number, signal: AbortSignal): Promise<Socket> {
  const patience = new AbortController();
  const timer = setTimeout(patience.abort.bind(patience), ms);
  const either = AbortSignal.any([signal, patience.signal]);
  let cause = 'no answer';
  try {
    while (!either.aborted) {
      const socket = connect({ host: address, port });
      try {
        await once(socket, 'connect', { signal: either });
        return socket;
      } catch (error) {
        socket.destroy();
        const { code, name } = error as NodeJS.ErrnoException;
        cause = name === 'AbortError' ? cause : (code ?? name);
        await sleep(RETRY_MS);
      }
    }
  } finally {
    clearTimeout(timer);
  }
  signal.throwIfAborted();
  throw new Error(`The phone takes no TCP connection (${cause})`);
}

/** Its first connection is one that is open already. Others are made if the phone closes that. */
class PhoneAgent extends Agent {
  constructor(
    private readonly endpoint: Endpoint,
    private unused: Socket | undefined,
  ) {
    super({ keepAlive: true, keepAliveMsecs: PROBE_AFTER_MS });
    // It must read, or it would not notice that the phone has closed it.
    unused?.on('error', () => undefined).resume();
  }

  override createConnection(): Socket {
    const { unused, endpoint } = this;
    this.unused = undefined;
    const socket = unused?.writable ? unused : connect({ host: endpoint.address, port: endpoint.port });
    return socket.setNoDelay(true).setKeepAlive(true, PROBE_AFTER_MS);
  }

  override destroy(): void {
    this.unused?.destroy();
    super.destroy();
  }
}

function notHttp(error: NodeJS.ErrnoException): Error {
  return error.code?.startsWith('HPE_') ? new Aborted('device-error', `its answer is not HTTP (${error.code})`) : error;
}

/** The size of what comes is limited above the driver. A length that is only declared is refused here, at once. */
function bounded(response: IncomingMessage, stallMs: number): IncomingMessage {
  if (Number(response.headers['content-length']) > MAX_MESSAGE_BYTES) {
    response.destroy();
    throw messageTooLarge();
  }
  return response.setTimeout(stallMs, () => response.destroy(new Error('The phone has stopped sending')));
}

/** Every connection is closed when the signal is aborted (§8.3.3.1.3.4). */
export async function connectHttp(endpoint: Endpoint, signal: AbortSignal, limits = HTTP_LIMITS): Promise<HttpPeer> {
  const agent = new PhoneAgent(endpoint, await dial(endpoint, limits.connectMs, signal));
  if (signal.aborted) {
    agent.destroy();
  }
  signal.addEventListener('abort', agent.destroy.bind(agent));
  const [host = ''] = endpoint.address.split('%');
  const Host = isIPv6(host) ? `[${host}]` : host;
  return async ({ method, path, headers, body }) => {
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      signal.throwIfAborted();
      const options = {
        agent,
        host: endpoint.address,
        port: endpoint.port,
        method,
        path,
        headers: { Host, ...headers },
        maxHeaderSize: MAX_HEADER_BYTES,
      };
      request(options, resolve)
        .on('error', (error) => {
          reject(notHttp(error));
        })
        .on('close', () => {
          reject(new Error('The phone has closed the connection'));
        })
        .end(body);
    });
    return { status: response.statusCode ?? 0, body: bounded(response, limits.stallMs) };
  };
}
