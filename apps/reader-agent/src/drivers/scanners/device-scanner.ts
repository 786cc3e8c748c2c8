import { setTimeout as sleep } from 'node:timers/promises';
import { errorMessage } from '#runtime';
import type { Finding, Part, PartEvents } from '../parts.js';
import { Collector, type CollectorOptions } from './collector.js';
import { SCANS, deliver } from './scanner.js';

export const RETRY_MS = 1000;

export interface OpenDevice {
  /** Resolves when the device is gone or closed. */
  readonly ended: Promise<unknown>;
  close(): void;
}

export interface Device {
  readonly path: string;
  /** What keeps it from working, as far as that shows without opening it. */
  obstacle(): Promise<Finding | undefined>;
  open(collector: Collector): Promise<OpenDevice>;
}

/** A scanner that can be unplugged, and is then waited for. */
export class DeviceScanner implements Part {
  readonly capabilities = SCANS;
  private readonly stopping = new AbortController();
  private running?: Promise<void>;
  private opened?: OpenDevice;

  constructor(
    private readonly device: Device,
    private readonly options: CollectorOptions,
  ) {}

  /** Resolves once it is known whether the device is there. */
  async start(events: PartEvents): Promise<void> {
    const collector = new Collector(this.options, deliver.bind(undefined, events));
    await this.open(events, collector);
    this.running = this.keepOpen(events, collector);
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    this.opened?.close();
    await this.running;
  }

  private async open(events: PartEvents, collector: Collector): Promise<void> {
    const obstacle = await this.device.obstacle();
    if (obstacle) {
      events.failing(`${obstacle.message} ${obstacle.remedy ?? ''}`);
      return;
    }
    try {
      this.opened = await this.device.open(collector);
      events.working(this.device.path);
    } catch (error) {
      const cause = errorMessage(error).replace(/^Error:? /, '');
      events.failing(`${this.device.path} cannot be opened: ${cause}. See that no other program has it.`);
    }
    if (this.stopping.signal.aborted) {
      this.opened?.close();
    }
  }

  private async keepOpen(events: PartEvents, collector: Collector): Promise<void> {
    const { signal } = this.stopping;
    for (;;) {
      if (this.opened) {
        await this.opened.ended;
        this.opened = undefined;
        collector.discard();
        if (!signal.aborted) {
          events.failing(`The scanner at ${this.device.path} is gone. Plug it in again.`);
        }
      }
      if (!(await sleep(RETRY_MS, true, { signal }).catch(() => false))) {
        return;
      }
      await this.open(events, collector);
    }
  }
}
