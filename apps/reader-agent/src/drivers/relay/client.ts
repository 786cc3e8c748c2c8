import type { WebSocket } from 'ws';
import type { ReaderCapabilities } from '#messaging';
import type { MdocRadios } from '#protocols/transport';
import { describeFault } from '#runtime';
import type { PartContext, PartEvents, Signal } from '../parts.js';
import { SCANS, deliver } from '../scanners/scanner.js';
import { type Reading, readScan } from '../scanners/text/read-scan.js';
import { type AgentMessage, BadMessage, type ClientMessage, Close, type Message, parseMessage } from './messages.js';
import { RemoteBluetooth } from './remote-bluetooth.js';
import { RemoteCard } from './remote-card.js';
import { Requests } from './requests.js';
import type { Tokens } from './tokens.js';

export interface ClientHost extends PartContext {
  readonly events: PartEvents;
  readonly tokens: Tokens;
  readonly stayMs: number;
  /** A client that has not answered one ping by the next is gone, and so is one that has not said hello. */
  readonly pingMs: number;
  onHello(client: RelayClient): void;
  onGone(client: RelayClient): void;
}

/** RFC 6455 §5.5. */
const MAX_REASON_BYTES = 123;
const INTERNAL_ERROR = 1011;

/** One connection. All that it has presented leaves with it. */
export class RelayClient {
  private readonly connected = new AbortController();
  private readonly requests = new Requests(this.send.bind(this));
  private readonly bluetooth = new RemoteBluetooth(this.requests, this.connected.signal);
  private readonly pings: NodeJS.Timeout;
  private expiry?: NodeJS.Timeout;
  private can?: readonly string[];
  private card?: RemoteCard;
  private scan?: Reading['scan'];
  private hasPresented = false;

  constructor(
    private readonly socket: WebSocket,
    private readonly host: ClientHost,
  ) {
    let answered = true;
    this.pings = setInterval(() => {
      if (!answered) {
        socket.terminate();
      } else if (!this.can) {
        this.close(Close.BadMessage, 'No hello has come');
      }
      answered = false;
      socket.ping();
    }, host.pingMs);
    socket.on('pong', () => (answered = true));
    socket.on('message', (data: Buffer) => {
      this.received(data);
    });
    socket.on('error', this.gone.bind(this)).on('close', this.gone.bind(this));
  }

  get capabilities(): ReaderCapabilities {
    return { ...(this.can?.includes('scan') && SCANS), ...(this.can?.includes('card') && { cards: ['relay'] }) };
  }

  get radios(): MdocRadios {
    return {
      ...(this.can?.includes('ble-peripheral') && { blePeripheral: this.bluetooth }),
      ...(this.can?.includes('ble-central') && { bleCentral: this.bluetooth }),
    };
  }

  show(signal: Signal): void {
    // The verdict on what an earlier client presented may come late.
    if (signal.state !== 'outcome' || this.hasPresented) {
      this.send({ type: 'signal', ...signal });
    }
  }

  close(code: number, reason: string): void {
    this.socket.close(code, reason.replace(/[^ -~]/g, '?').slice(0, MAX_REASON_BYTES));
    this.gone();
  }

  private send(message: AgentMessage): void {
    if (!this.connected.signal.aborted) {
      this.socket.send(JSON.stringify(message));
    }
  }

  private received(data: Buffer): void {
    try {
      if (!this.connected.signal.aborted) {
        this.handle(parseMessage(data.toString()));
      }
    } catch (error) {
      if (error instanceof BadMessage) {
        this.host.events.notice(`The relay's client is dropped for a bad message: ${error.message}`);
        this.close(Close.BadMessage, error.message);
      } else {
        this.host.logger.error({ fault: describeFault(error) }, 'A message of the relay could not be handled');
        this.close(INTERNAL_ERROR, 'The agent failed');
      }
    }
  }

  private handle(message: ClientMessage): void {
    if ((message.type === 'hello') === (this.can !== undefined)) {
      throw new BadMessage('hello must be the first message, and come once');
    }
    switch (message.type) {
      case 'hello':
        this.can = message.can;
        this.welcome();
        this.host.onHello(this);
        break;
      case 'renew':
        this.renew(message.token);
        break;
      case 'scan':
        this.scanned(message.text);
        break;
      case 'card':
        this.cardArrived(message);
        break;
      case 'card-gone':
        this.cardLeft(message.card);
        break;
      case 'done':
      case 'failed':
        this.requests.answered(message);
        break;
      case 'value':
      case 'disconnected':
        this.bluetooth.heard(message);
    }
  }

  private welcome(): void {
    const { readerId, stayMs } = this.host;
    clearTimeout(this.expiry);
    this.expiry = setTimeout(this.close.bind(this), stayMs, Close.Expired, 'The stay is over: get a new token');
    this.send({ type: 'welcome', readerId, expiresIn: stayMs / 1000 });
  }

  private renew(token: string): void {
    if (this.host.tokens.redeem(token)) {
      this.welcome();
    } else {
      this.close(Close.Expired, 'The token is unknown, used or expired');
    }
  }

  private scanned(text: string): void {
    const reading = readScan(text);
    this.scan = reading.scan ?? this.scan;
    this.hasPresented ||= reading.scan !== undefined;
    this.send({ type: 'scanned', ok: !reading.misread, message: reading.report, repaired: reading.repaired ?? [] });
    deliver(this.host.events, reading);
  }

  private cardArrived(message: Message<'card'>): void {
    this.cardLeft(this.card?.number);
    this.card = new RemoteCard(message, this.requests);
    this.hasPresented = true;
    this.host.events.cardArrived(this.card);
  }

  private cardLeft(number: number | undefined): void {
    if (this.card && this.card.number === number) {
      this.card.left();
      this.card = undefined;
      this.host.events.cardLeft();
    }
  }

  private gone(): void {
    if (!this.connected.signal.aborted) {
      clearInterval(this.pings);
      clearTimeout(this.expiry);
      this.connected.abort();
      this.cardLeft(this.card?.number);
      if (this.scan) {
        this.host.events.scanWithdrawn?.(this.scan);
      }
      this.host.onGone(this);
    }
  }
}
