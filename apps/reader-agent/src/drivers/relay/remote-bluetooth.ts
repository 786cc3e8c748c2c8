import type {
  BleCentralDriver,
  BlePeripheralDriver,
  GattClient,
  GattListener,
  GattService,
} from '#protocols/transport';
import type { Message, Request } from './messages.js';
import type { Requests } from './requests.js';

type Opening = (link: number) => Request;

/** The client's Bluetooth, as plain GATT operations. Chunks, states and limits stay with the agent. */
export class RemoteBluetooth implements BlePeripheralDriver, BleCentralDriver {
  private readonly links = new Map<number, GattListener>();
  private lastLink = 0;

  /** @param connected Aborted when the client has gone. */
  constructor(
    private readonly requests: Requests,
    private readonly connected: AbortSignal,
  ) {
    connected.addEventListener('abort', () => {
      for (const link of [...this.links.keys()]) {
        this.heard({ type: 'disconnected', link });
      }
    });
  }

  accept(
    { uuid: service, characteristics }: GattService,
    listener: GattListener,
    signal: AbortSignal,
  ): Promise<GattClient> {
    const described = characteristics.map(({ value, ...rest }) => ({ ...rest, data: value?.toString('hex') }));
    return this.open((link) => ({ type: 'advertise', link, service, characteristics: described }), listener, signal);
  }

  connect({ service }: { readonly service: string }, listener: GattListener, signal: AbortSignal): Promise<GattClient> {
    return this.open((link) => ({ type: 'connect', link, service }), listener, signal);
  }

  /** What comes for a link that is over is dropped. */
  heard(message: Message<'value' | 'disconnected'>): void {
    const listener = this.links.get(message.link);
    if (message.type === 'value') {
      listener?.onValue(message.characteristic, message.data);
    } else {
      this.links.delete(message.link);
      listener?.onDisconnect();
    }
  }

  private async open(opening: Opening, listener: GattListener, signal: AbortSignal): Promise<GattClient> {
    signal.throwIfAborted();
    this.connected.throwIfAborted();
    const link = ++this.lastLink;
    const alive = new AbortController();
    const ask = (request: Request): Promise<Message<'done'>> => this.requests.ask(request, alive.signal);
    this.links.set(link, {
      onValue: listener.onValue.bind(listener),
      onDisconnect: () => {
        listener.onDisconnect();
        alive.abort();
      },
    });
    signal.addEventListener('abort', () => {
      this.links.delete(link);
      alive.abort();
      this.requests.send({ type: 'release', link });
    });
    const { mtu } = await ask(opening(link));
    return {
      mtu: () => mtu,
      send: async (characteristic, value) => {
        await ask({ type: 'send', link, characteristic, data: value.toString('hex') });
      },
      subscribe: async (characteristic) => {
        await ask({ type: 'subscribe', link, characteristic });
      },
      read: async (characteristic) => (await ask({ type: 'read', link, characteristic })).data,
    };
  }
}
