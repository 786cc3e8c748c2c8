// A client of the relay, after docs/relay.md. It imports nothing of idgate: a chip and a radio are handed to it.
import { EventEmitter, once } from 'node:events';
import { WebSocket } from 'ws';

const bytes = (hex?: string) => (hex === undefined ? undefined : Buffer.from(hex, 'hex'));

export class Client extends EventEmitter {
  readonly received = [];
  readonly closed: Promise<{ code: number; reason: string }>;
  /** The platform's Bluetooth: `blePeripheral.accept` and `bleCentral.connect`. */
  bluetooth;
  private cards = 0;
  private inField?: { card: number; chip };
  private readonly links = new Map();

  private constructor(readonly socket: WebSocket) {
    super();
    this.closed = new Promise((resolve) => socket.on('close', (code, why) => resolve({ code, reason: String(why) })));
    socket.on('message', (text) => void this.handle(JSON.parse(String(text))));
  }

  static async open(url: string, token: string, options = {}) {
    const client = new Client(new WebSocket(`${url}/relay`, ['idgate-relay.v1', `token.${token}`], options));
    await once(client.socket, 'open');
    return client;
  }

  send(message: object) {
    this.socket.send(JSON.stringify(message));
  }

  /** Sends a message, and gives the next of this type. */
  async ask(message: object, answer: string) {
    this.send(message);
    return (await once(this, answer))[0];
  }

  async outcome() {
    return (await once(this, 'outcome'))[0];
  }

  tap(chip, extendedLength = false) {
    this.inField = { card: ++this.cards, chip };
    this.send({ type: 'card', card: this.cards, extendedLength, atr: chip.atr?.toString('hex') ?? null });
  }

  lift() {
    this.inField = undefined;
    this.send({ type: 'card-gone', card: this.cards });
  }

  private async handle(message) {
    this.received.push(message);
    this.emit(message.type === 'signal' ? message.state : message.type, message);
    if (message.type === 'release') {
      this.links.get(message.link)?.life.abort();
      this.links.delete(message.link);
    } else if (message.id !== undefined) {
      try {
        this.send({ type: 'done', id: message.id, ...(await this.carryOut(message)) });
      } catch {
        this.send({ type: 'failed', id: message.id });
      }
    }
  }

  private async carryOut({ type, card, link, data, service, characteristic, characteristics }) {
    const chip = this.inField?.card === card ? this.inField?.chip : undefined;
    const connection = this.links.get(link)?.connection;
    switch (type) {
      case 'transmit':
        return { data: (await chip.transmit(bytes(data))).toString('hex') };
      case 'reset':
        return void (await chip.reset?.());
      case 'advertise': {
        const served = characteristics.map(({ uuid, properties, data }) => ({ uuid, properties, value: bytes(data) }));
        const table = { uuid: service, characteristics: served };
        return this.openLink(link, (...rest) => this.bluetooth.blePeripheral.accept(table, ...rest));
      }
      case 'connect':
        return this.openLink(link, (...rest) => this.bluetooth.bleCentral.connect({ service }, ...rest));
      case 'subscribe':
        return void (await connection.subscribe(characteristic));
      case 'read':
        return { data: (await connection.read(characteristic))?.toString('hex') };
      case 'send':
        return void (await connection.send(characteristic, bytes(data)));
      default:
        throw new Error('An unknown request');
    }
  }

  private async openLink(link: number, open) {
    const entry = { life: new AbortController(), connection: undefined };
    this.links.set(link, entry);
    const listener = {
      // In capitals, as Apple's platforms write a UUID.
      onValue: (uuid, value) =>
        this.send({ type: 'value', link, characteristic: uuid.toUpperCase(), data: value.toString('hex') }),
      onDisconnect: () => this.send({ type: 'disconnected', link }),
    };
    entry.connection = await open(listener, entry.life.signal);
    return { mtu: entry.connection.mtu() };
  }
}
