import { type IncomingMessage, STATUS_CODES } from 'node:http';
import type { Duplex } from 'node:stream';
import { WebSocketServer } from 'ws';
import type { ReaderCapabilities } from '#messaging';
import type { MdocRadios } from '#protocols/transport';
import { LocalServer, Refusal, bearerOf, pathOf } from '../local-server/local-server.js';
import type { ServerOptions } from '../local-server/options.js';
import type { Part, PartContext, PartEvents, Signal } from '../parts.js';
import { type ClientHost, RelayClient } from './client.js';
import { Close, MAX_MESSAGE_BYTES, PROTOCOL } from './messages.js';
import { Tokens } from './tokens.js';

export interface RelayOptions extends ServerOptions {
  readonly tokenLife: number;
  readonly stay: number;
  readonly pingMs?: number;
}

const PING_MS = 10_000;
/** For a client to answer the close frame, when the agent stops. */
const CLOSE_MS = 500;
/** A browser can set no header, and a URL ends up in logs. */
const TOKEN_PROTOCOL = 'token.';

function refuse(socket: Duplex, { status, problem }: Refusal): void {
  const body = JSON.stringify(problem);
  const head = [
    `HTTP/1.1 ${status} ${STATUS_CODES[status] ?? ''}`,
    'Connection: close',
    'Content-Type: application/problem+json',
    `Content-Length: ${Buffer.byteLength(body)}`,
  ];
  socket.on('error', () => undefined).end(`${head.join('\r\n')}\r\n\r\n${body}`, () => socket.destroy());
}

/** A reader that is at the other end of a WebSocket. It has one client at a time: the latest. */
export class RelayPart implements Part {
  private readonly server: LocalServer;
  private readonly tokens: Tokens;
  private readonly sockets = new WebSocketServer({
    noServer: true,
    maxPayload: MAX_MESSAGE_BYTES,
    handleProtocols: () => PROTOCOL,
  });
  private client?: RelayClient;
  private signal?: Signal;

  constructor(
    private readonly options: RelayOptions,
    private readonly context: PartContext,
  ) {
    this.server = new LocalServer(options, context);
    this.tokens = new Tokens(options.tokenLife);
  }

  get capabilities(): ReaderCapabilities {
    return this.client?.capabilities ?? {};
  }

  get radios(): MdocRadios | undefined {
    const radios = this.client?.radios ?? {};
    return Object.keys(radios).length > 0 ? radios : undefined;
  }

  async start(events: PartEvents): Promise<void> {
    const host = this.hostFor(events);
    this.server.server.on('upgrade', (request, socket, head) => {
      try {
        this.admit(request);
      } catch (error) {
        refuse(socket, error as Refusal);
        return;
      }
      this.sockets.handleUpgrade(request, socket, head, (accepted) => new RelayClient(accepted, host));
    });
    await this.server.listen({ path: '/token', answer: () => this.tokens.issue() });
    this.awaitClient(events);
  }

  stop(): void {
    const { client } = this;
    this.client = undefined;
    client?.close(Close.AgentStops, 'The agent stops');
    this.server.close();
    this.sockets.close();
    for (const socket of this.sockets.clients) {
      socket.close(Close.AgentStops);
      setTimeout(socket.terminate.bind(socket), CLOSE_MS).unref();
    }
  }

  show(signal: Signal): void {
    this.signal = signal;
    this.client?.show(signal);
  }

  private get url(): string {
    return `${this.server.url.replace('http', 'ws')}/relay`;
  }

  /** Unless the client's coming changes the signal. An outcome is never shown to a client that came after it. */
  private showAfresh(client: RelayClient): void {
    const { signal } = this;
    setImmediate(() => {
      if (this.signal === signal) {
        client.show(signal && signal.state !== 'outcome' ? signal : { state: 'ready' });
      }
    });
  }

  private awaitClient(events: PartEvents): void {
    events.failing(`No client is connected to ${this.url}`);
  }

  /** Throws a `Refusal`. The token comes last, so that a mistake in the rest does not use it up. */
  private admit(request: IncomingMessage): void {
    const protocols = (request.headers['sec-websocket-protocol'] ?? '').split(',').map((name) => name.trim());
    const offered = protocols.find((name) => name.startsWith(TOKEN_PROTOCOL))?.slice(TOKEN_PROTOCOL.length);
    if (pathOf(request) !== '/relay') {
      throw new Refusal(404, 'Connect to /relay');
    }
    if (!protocols.includes(PROTOCOL)) {
      throw new Refusal(400, `Offer the subprotocol ${PROTOCOL}`);
    }
    if (!this.tokens.redeem(offered ?? bearerOf(request) ?? '')) {
      throw new Refusal(401, 'The token is unknown, used or expired. Get one from POST /token');
    }
  }

  private hostFor(events: PartEvents): ClientHost {
    return {
      ...this.context,
      events,
      tokens: this.tokens,
      stayMs: this.options.stay,
      pingMs: this.options.pingMs ?? PING_MS,
      onHello: (client) => {
        const earlier = this.client;
        this.client = client;
        earlier?.close(Close.Replaced, 'Another client has connected');
        events.working(this.url);
        this.showAfresh(client);
      },
      onGone: (client) => {
        if (this.client === client) {
          this.client = undefined;
          this.awaitClient(events);
        }
      },
    };
  }
}
