// The reader as a peripheral and GATT server, on bleno.
import { EventEmitter, once } from 'node:events';
import type { GattCharacteristic, GattService } from '#protocols/transport';
import { MIN_MTU, RadioFault } from '../messages.js';
import { type Link, type Reports, bare, requireFit } from './binding.js';

/** A number under HCI, and a text on macOS and Windows. */
type Client = number | string;

export interface Bleno extends EventEmitter {
  readonly Characteristic: new (options: object) => object;
  setServicesAsync(services: object[]): Promise<void>;
  startAdvertisingAsync(name: string, uuids: string[]): Promise<void>;
  stopAdvertising(): void;
  stopAdvertisingAsync(): Promise<void>;
  disconnect(client?: Client): void;
  /** What the HCI binding knows and does not publish. */
  readonly _bindings: {
    readonly _gatt?: { maxMtu: number; readonly _connections: Map<Client, { readonly mtu: number }> };
    readonly _hci?: { readonly _handleAclsInProgress: Partial<Record<Client, number>> };
  };
}

/** Bleno would give the machine's host name. */
const DEVICE_NAME = 'idgate';
/** A wallet signals Start within a few seconds. Many controllers take one client only, so another must not stay. */
const IDLE_CLIENT_MS = 10_000;
const ATT_SUCCESS = 0;

interface Subscription {
  readonly mtu: number;
  readonly notify: (value: Buffer) => void;
}

/** Anything nearby may connect. The phone is the first client that writes, and the others are told nothing. */
export class GattServer implements Link {
  private readonly idleTimers = new Map<Client, NodeJS.Timeout>();
  private readonly subscriptions = new Map<Client, Map<string, Subscription>>();
  private readonly changes = new EventEmitter();
  private phone?: Client;

  constructor(
    private readonly bleno: Bleno,
    private readonly maxMtu: number,
    private readonly reports: Reports,
  ) {
    if (bleno._bindings._gatt) {
      bleno._bindings._gatt.maxMtu = maxMtu;
    }
    bleno.on('accept', (_address: string, client: Client) => {
      this.onConnect(client);
    });
    bleno.on('disconnect', (_address: string, client: Client) => {
      this.onDisconnect(client);
    });
    bleno.on('mtuChange', this.reportMtu.bind(this));
  }

  /** Resolves when the phone has written. */
  async serve({ uuid, characteristics }: GattService): Promise<void> {
    await this.bleno.setServicesAsync([
      { uuid: bare(uuid), characteristics: characteristics.map((each) => this.characteristic(each)) },
    ]);
    await this.bleno.startAdvertisingAsync(DEVICE_NAME, [bare(uuid)]).catch((error: unknown) => {
      throw new RadioFault('adapter', `it refuses to advertise: ${(error as Error).message}`);
    });
    while (this.phone === undefined) {
      await once(this.changes, 'change');
    }
  }

  /** Waits for the subscription, which a hasty phone makes after Start. */
  async send(characteristic: string, value: Buffer): Promise<void> {
    let subscription;
    while (!(subscription = this.phonesSubscriptions()?.get(characteristic))) {
      await once(this.changes, 'change');
    }
    requireFit(value, this.mtu());
    subscription.notify(value);
  }

  /** Bleno gives the controller all that it has room for, so an idle controller means an empty queue. */
  isSending(): boolean {
    return this.phone !== undefined && Boolean(this.bleno._bindings._hci?._handleAclsInProgress[this.phone]);
  }

  async close(): Promise<void> {
    const stopped = this.bleno.stopAdvertisingAsync();
    this.bleno.disconnect();
    await stopped;
    while (this.idleTimers.size > 0) {
      await once(this.changes, 'change');
    }
  }

  private characteristic({ uuid, properties, value }: GattCharacteristic): object {
    return new this.bleno.Characteristic({
      uuid: bare(uuid),
      properties: properties.map((name) => (name === 'write-without-response' ? 'writeWithoutResponse' : name)),
      value,
      onWriteRequest: (client: Client, data: Buffer, _at: number, _quiet: boolean, done: (result: number) => void) => {
        done(ATT_SUCCESS);
        this.onWrite(client, uuid, data);
      },
      onSubscribe: (client: Client, maxValue: number, notify: Subscription['notify']) => {
        const held = this.subscriptions.get(client) ?? new Map<string, Subscription>();
        this.subscriptions.set(client, held.set(uuid, { mtu: maxValue + 3, notify }));
        this.changes.emit('change');
      },
      onUnsubscribe: (client: Client) => this.subscriptions.get(client)?.delete(uuid),
    });
  }

  private onConnect(client: Client): void {
    const dismiss = (): void => {
      // Bleno takes the handle 0 for "all", so nobody is dismissed once the phone is there.
      if (this.phone === undefined) {
        this.bleno.disconnect(client);
      }
    };
    clearTimeout(this.idleTimers.get(client));
    this.idleTimers.set(client, setTimeout(dismiss, IDLE_CLIENT_MS));
  }

  private onDisconnect(client: Client): void {
    clearTimeout(this.idleTimers.get(client));
    this.idleTimers.delete(client);
    this.subscriptions.delete(client);
    this.changes.emit('change');
    if (client === this.phone) {
      this.reports.fail(new RadioFault('link', 'the phone has disconnected'));
    }
  }

  private onWrite(client: Client, characteristic: string, value: Buffer): void {
    if (this.phone === undefined) {
      this.phone = client;
      this.bleno.stopAdvertising();
      this.reportMtu();
      this.changes.emit('change');
    }
    if (client === this.phone) {
      this.reports.value(characteristic, value);
    }
  }

  private phonesSubscriptions(): Map<string, Subscription> | undefined {
    return this.phone === undefined ? undefined : this.subscriptions.get(this.phone);
  }

  /** Bleno's own `mtu` is that of whichever client asked last, and a subscription's dates from when it was made. */
  private mtu(): number {
    const current = this.phone === undefined ? undefined : this.bleno._bindings._gatt?._connections.get(this.phone);
    const [subscription] = this.phonesSubscriptions()?.values() ?? [];
    return Math.min(current?.mtu ?? subscription?.mtu ?? MIN_MTU, this.maxMtu);
  }

  private reportMtu(): void {
    this.reports.mtu(this.mtu());
  }
}
