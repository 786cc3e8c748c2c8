import { realpath } from 'node:fs/promises';
import type { GattClient, GattListener, MdocRadios } from '#protocols/transport';
import type { Finding, Part, PartEvents } from '../parts.js';
import { findObstacle, findingOf } from './checks.js';
import { type Order, RadioFault } from './messages.js';
import { type Adapter, type BleOptions, adapterOf } from './options.js';
import { RadioProcess } from './radio-process.js';
import { takeTurn } from './turns.js';

export interface BleSettings {
  /** The built radio/main.js. */
  readonly program: URL;
  /** Between two looks at the adapter. */
  readonly watchMs: number;
}

/** Bluetooth LE for one station. It offers no L2CAP channel, so every phone is served by GATT. */
export class BlePart implements Part {
  private readonly drivers: MdocRadios;
  private readonly adapter: Adapter;
  private readonly running = new Set<RadioProcess>();
  private life = new AbortController();
  private events?: PartEvents;
  private timer?: NodeJS.Timeout;
  /** `undefined` before the first look. */
  private health?: { readonly problem?: string };

  constructor(
    private readonly options: BleOptions,
    private readonly settings: BleSettings,
  ) {
    const { roles, maxMtu } = options;
    this.adapter = adapterOf(options);
    this.drivers = {
      ...(roles.includes('peripheral') && {
        blePeripheral: { accept: (service, ...rest) => this.link({ do: 'serve', service, maxMtu }, ...rest) },
      }),
      ...(roles.includes('central') && {
        bleCentral: { connect: ({ service }, ...rest) => this.link({ do: 'connect', service, maxMtu }, ...rest) },
      }),
    };
  }

  /** None while the adapter fails, so that a phone with another way takes that. */
  get radios(): MdocRadios {
    return this.health?.problem === undefined ? this.drivers : {};
  }

  /** Does not wait for the adapter, so that a slow one holds up no other part. */
  start(events: PartEvents): void {
    this.events = events;
    this.health = undefined;
    this.life = new AbortController();
    void this.watch(this.life.signal);
  }

  async stop(): Promise<void> {
    const reason = new Error('Bluetooth has been stopped');
    this.events = undefined;
    this.life.abort(reason);
    clearTimeout(this.timer);
    await Promise.all([...this.running].map((radio) => (radio.stop(reason), radio.exited)));
  }

  private async link(order: Order, listener: GattListener, signal: AbortSignal): Promise<GattClient> {
    const radio = await this.open(signal, listener);
    await radio.ask(order);
    return {
      mtu: () => radio.mtu,
      send: async (characteristic, value) => {
        await radio.ask({ do: 'send', characteristic, value });
      },
      subscribe: async (characteristic) => {
        await radio.ask({ do: 'subscribe', characteristic });
      },
      read: (characteristic) => radio.ask({ do: 'read', characteristic }),
    };
  }

  /** Holds the adapter until the signal is aborted, or the process ends. */
  private async open(signal: AbortSignal, listener?: GattListener): Promise<RadioProcess> {
    const { name } = this.adapter;
    // A port has other names, under /dev/serial.
    const endTurn = await takeTurn(name.startsWith('/') ? await realpath(name).catch(() => name) : name, signal);
    let radio: RadioProcess;
    try {
      this.life.signal.throwIfAborted();
      signal.throwIfAborted();
      radio = new RadioProcess(this.settings.program, this.adapter, listener);
    } catch (error) {
      endTurn();
      throw error;
    }
    const release = (): void => {
      radio.stop(signal.reason as Error);
    };
    signal.addEventListener('abort', release);
    this.running.add(radio);
    void radio.exited.then(() => {
      signal.removeEventListener('abort', release);
      this.running.delete(radio);
      if (radio.ended instanceof RadioFault && radio.ended.fault !== 'link') {
        this.report(findingOf(radio.ended, this.adapter));
      }
      endTurn();
    });
    return radio;
  }

  /** An adapter that works is only looked at. One that does not is tried, until it does. */
  private async watch(signal: AbortSignal): Promise<void> {
    const obstacle = await findObstacle(this.adapter);
    // A serial port that hangs up in the middle of a read is, to the binding, one that has nothing to say.
    for (const radio of obstacle ? this.running : []) {
      radio.lost(new RadioFault('link', 'the adapter is gone'));
    }
    if (obstacle ?? (!this.health || this.health.problem !== undefined)) {
      this.report(obstacle ?? (await this.tryAdapter(signal)));
    }
    if (!signal.aborted) {
      this.timer = setTimeout(() => void this.watch(signal), this.settings.watchMs).unref();
    }
  }

  private async tryAdapter(signal: AbortSignal): Promise<Finding | undefined> {
    let radio: RadioProcess | undefined;
    try {
      radio = await this.open(signal);
      for (const [index, role] of this.options.roles.entries()) {
        await radio.ask({ do: index === 0 ? 'power-on' : 'load', role });
      }
      return undefined;
    } catch (error) {
      const fault = error instanceof RadioFault ? error : new RadioFault('adapter', (error as Error).message);
      return findingOf(fault, this.adapter);
    } finally {
      radio?.stop(new Error('The adapter has been tried'));
    }
  }

  private report(finding: Finding | undefined): void {
    const problem = finding && `${finding.message} ${finding.remedy ?? ''}`;
    if (this.health && this.health.problem === problem) {
      return;
    }
    this.health = { problem };
    if (problem === undefined) {
      this.events?.working(this.adapter.name);
    } else {
      this.events?.failing(problem);
    }
  }
}
