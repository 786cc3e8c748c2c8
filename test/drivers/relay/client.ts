// A relay client that follows docs/relay.md, and uses nothing of idgate.
import { once } from 'node:events';
import WebSocket from 'ws';

const PROTOCOL = 'idgate-relay.v1';
const hex = (bytes) => Buffer.from(bytes).toString('hex');
const bytes = (text) => Buffer.from(text, 'hex');

/** What a back end does for its client. */
export async function fetchToken(url, secret) {
  const response = await fetch(`${url}/token`, { method: 'POST', headers: { authorization: `Bearer ${secret}` } });
  if (!response.ok) throw new Error(`No token: status ${response.status}`);
  return (await response.json()).token;
}

/**
 * A `chip` has `transmit(apdu)`, `reset()` and perhaps `atr`.
 *
 * A `bluetooth` stack has `advertise(service, characteristics, events)`, `connect(service, events)` or both. Each gives
 * at once a link with `ready` (a promise of the MTU), `subscribe(uuid)`, `read(uuid)`, `send(uuid, data)` and
 * `release()`, and calls `events.value(uuid, data)` and `events.disconnected()`.
 */
export class RelayClient {
  /** All that the agent has sent. */
  readonly received = [];
  /** The close code and its reason. */
  readonly closed;
  private readonly waiting = [];
  private readonly links = new Map();
  private arrivals = 0;
  private inField;

  static async connect(url, token, { can = ['card', 'scan'], bluetooth = undefined, ...options } = {}) {
    const socket = new WebSocket(`${url.replace(/^http/, 'ws')}/relay`, [PROTOCOL, `token.${token}`], options);
    const client = new RelayClient(socket, bluetooth);
    await once(socket, 'open');
    const roles = [bluetooth?.advertise && 'ble-peripheral', bluetooth?.connect && 'ble-central'].filter(Boolean);
    await client.ask({ type: 'hello', can: [...can, ...roles] }, 'welcome');
    return client;
  }

  constructor(socket, bluetooth) {
    this.socket = socket;
    this.bluetooth = bluetooth;
    socket.on('message', (text) => this.take(JSON.parse(text.toString())));
    this.closed = new Promise((resolve) => {
      socket.on('close', (code, reason) => {
        for (const link of this.links.values()) link.release();
        for (const { reject } of this.waiting.splice(0)) reject(new Error(`Closed with ${code} ${reason}`));
        resolve({ code, reason: reason.toString() });
      });
    });
  }

  renew(token) {
    return this.ask({ type: 'renew', token }, 'welcome');
  }

  scan(text) {
    return this.ask({ type: 'scan', text }, 'scanned');
  }

  /** Gives the next outcome. */
  outcome() {
    return this.next((message) => message.type === 'signal' && message.state === 'outcome');
  }

  cardArrived(chip, { extendedLength = true } = {}) {
    this.inField = { number: ++this.arrivals, chip };
    this.send({ type: 'card', card: this.inField.number, extendedLength, atr: chip.atr && hex(chip.atr) });
  }

  cardLeft() {
    if (this.inField) this.send({ type: 'card-gone', card: this.inField.number });
    this.inField = undefined;
  }

  close() {
    this.socket.close();
    return this.closed;
  }

  send(message) {
    this.socket.send(JSON.stringify(message));
  }

  private ask(message, type) {
    const answer = this.next((each) => each.type === type);
    this.send(message);
    return answer;
  }

  private next(fits) {
    return new Promise((resolve, reject) => this.waiting.push({ fits, resolve, reject }));
  }

  private take(message) {
    this.received.push(message);
    if (message.type === 'release') {
      this.links.get(message.link)?.release();
      this.links.delete(message.link);
    } else if (message.id !== undefined) {
      this.serve(message).then(
        (members) => this.send({ type: 'done', id: message.id, ...members }),
        () => this.send({ type: 'failed', id: message.id }),
      );
    } else {
      const index = this.waiting.findIndex(({ fits }) => fits(message));
      if (index >= 0) this.waiting.splice(index, 1)[0].resolve(message);
    }
  }

  private async serve({ type, card, link, service, characteristics, characteristic, data }) {
    switch (type) {
      case 'transmit':
        return { data: hex(await this.chip(card).transmit(bytes(data))) };
      case 'reset':
        return void (await this.chip(card).reset());
      case 'advertise': {
        const served = characteristics.map((each) => ({ ...each, data: each.data ? bytes(each.data) : undefined }));
        return this.open(link, this.bluetooth.advertise(service, served, this.events(link)));
      }
      case 'connect':
        return this.open(link, this.bluetooth.connect(service, this.events(link)));
      case 'subscribe':
        return void (await this.links.get(link).subscribe(characteristic));
      case 'read': {
        const value = await this.links.get(link).read(characteristic);
        return { data: value && hex(value) };
      }
      case 'send':
        return void (await this.links.get(link).send(characteristic, bytes(data)));
      default:
        throw new Error(`Unknown request ${type}`);
    }
  }

  private chip(number) {
    if (this.inField?.number !== number) throw new Error('That card has left');
    return this.inField.chip;
  }

  private async open(number, link) {
    this.links.set(number, link);
    return { mtu: await link.ready };
  }

  private events(link) {
    return {
      value: (characteristic, data) => this.send({ type: 'value', link, characteristic, data: hex(data) }),
      disconnected: () => this.send({ type: 'disconnected', link }),
    };
  }
}
