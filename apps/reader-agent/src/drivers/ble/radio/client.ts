// The reader as a central and GATT client, on noble.
import { type EventEmitter, once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { MIN_MTU, RadioFault } from '../messages.js';
import { type Link, type Reports, bare, requireFit } from './binding.js';

interface Characteristic extends EventEmitter {
  readonly uuid: string;
  readonly properties: readonly string[];
  readAsync(): Promise<Buffer>;
  writeAsync(value: Buffer, withoutResponse: boolean): Promise<void>;
  subscribeAsync(): Promise<void>;
  unsubscribeAsync(): Promise<void>;
}

interface Service {
  readonly uuid: string;
  discoverCharacteristicsAsync(uuids: string[]): Promise<Characteristic[]>;
}

interface Peripheral extends EventEmitter {
  readonly state: string;
  connectAsync(options: object): Promise<void>;
  cancelConnect(): void;
  disconnectAsync(): Promise<void>;
  discoverServicesAsync(uuids: string[]): Promise<Service[]>;
}

export interface Noble extends EventEmitter {
  startScanningAsync(uuids: string[], allowDuplicates: boolean): Promise<void>;
  stopScanning(): void;
  stopScanningAsync(): Promise<void>;
  /** What the HCI binding knows and does not publish. */
  readonly _bindings: { readonly _hci?: { readonly _aclConnections: Map<number, { readonly pending: number }> } };
}

/** Noble waits for ever when a phone stops advertising, or answers a request with an error. */
const STEP_MS = 8000;
/** In units of 10 ms. Noble's own 420 ms would drop a phone that a hand covers for a moment. */
const SUPERVISION_TIMEOUT = 400;
/** For a last request to leave this process, or to be answered. */
const COURTESY_MS = 250;

async function step<T>(what: string, work: Promise<T>): Promise<T> {
  const late = sleep(STEP_MS).then(() => Promise.reject(new RadioFault('link', `${what} took too long`)));
  return Promise.race([work, late]);
}

export class GattCentral implements Link {
  private phone?: Peripheral;
  private characteristics: Characteristic[] = [];
  private mtu = MIN_MTU;

  constructor(
    private readonly noble: Noble,
    private readonly maxMtu: number,
    private readonly reports: Reports,
  ) {}

  async connect(uuid: string): Promise<void> {
    const phone = (this.phone = await this.find(bare(uuid)));
    // Noble gives the phone's MTU, not the smaller of the two.
    phone.on('mtu', (theirs: number) => {
      this.mtu = Math.max(MIN_MTU, Math.min(theirs, this.maxMtu));
      this.reports.mtu(this.mtu);
    });
    phone.once('disconnect', () => {
      this.reports.fail(new RadioFault('link', 'the phone has disconnected'));
    });
    await step('connecting', phone.connectAsync({ mtu: this.maxMtu, timeout: SUPERVISION_TIMEOUT }));
    const services = await step('finding the service', phone.discoverServicesAsync([bare(uuid)]));
    const service = services.find((each) => bare(each.uuid) === bare(uuid));
    if (!service) {
      throw new RadioFault('link', 'the phone does not have the service that it advertises');
    }
    this.characteristics = await step('finding the characteristics', service.discoverCharacteristicsAsync([]));
  }

  async send(uuid: string, value: Buffer): Promise<void> {
    const characteristic = this.required(uuid);
    requireFit(value, this.mtu);
    // Table 11 asks for writes without response. A phone that lacks them would drop such a write in silence.
    const { properties } = characteristic;
    const withoutResponse = properties.includes('writeWithoutResponse') || !properties.includes('write');
    await step('a write', characteristic.writeAsync(value, withoutResponse));
  }

  async subscribe(uuid: string): Promise<void> {
    const characteristic = this.required(uuid);
    characteristic.on('data', (value: Buffer | null) => {
      if (value) {
        this.reports.value(uuid, value);
      }
    });
    await step('subscribing', characteristic.subscribeAsync());
  }

  async read(uuid: string): Promise<Buffer | undefined> {
    const characteristic = this.characteristic(uuid);
    return characteristic && step('a read', characteristic.readAsync());
  }

  /** Noble gives the controller all that it has room for, so an idle controller means an empty queue. */
  isSending(): boolean {
    return [...(this.noble._bindings._hci?._aclConnections.values() ?? [])].some(({ pending }) => pending > 0);
  }

  async close(): Promise<void> {
    const { phone } = this;
    if (!phone) {
      this.noble.stopScanning();
      await sleep(COURTESY_MS);
    } else if (phone.state === 'connecting') {
      phone.cancelConnect();
      await sleep(COURTESY_MS);
    } else if (phone.state === 'connected') {
      await this.leave(phone);
    }
  }

  /** ISO 18013-5 §8.3.3.1.1.7. */
  private async leave(phone: Peripheral): Promise<void> {
    const unsubscribing = Promise.allSettled(this.characteristics.map((each) => each.unsubscribeAsync()));
    await Promise.race([unsubscribing, sleep(COURTESY_MS)]);
    if (phone.state === 'connected') {
      await phone.disconnectAsync();
    }
  }

  private async find(uuid: string): Promise<Peripheral> {
    const found = once(this.noble, 'discover') as Promise<[Peripheral]>;
    // Without duplicates, noble never reports a phone whose scan response was missed.
    await step('starting a scan', this.noble.startScanningAsync([uuid], true));
    const [phone] = await found;
    await step('ending a scan', this.noble.stopScanningAsync());
    return phone;
  }

  private characteristic(uuid: string): Characteristic | undefined {
    return this.characteristics.find((each) => bare(each.uuid) === bare(uuid));
  }

  private required(uuid: string): Characteristic {
    const characteristic = this.characteristic(uuid);
    if (!characteristic) {
      throw new RadioFault('link', `the phone's service lacks the characteristic ${uuid}`);
    }
    return characteristic;
  }
}
