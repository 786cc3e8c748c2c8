import { MAX_PART_TEXT, type ReaderCapabilities, type ReaderPart } from '#messaging';
import type { MdocRadios } from '#protocols/transport';
import { type Logger, describeFault } from '#runtime';
import type { DriverStatus, ReaderDriver, ReaderEvents, Signal } from '../drivers/driver.js';
import { LatestCard } from '../drivers/latest-card.js';
import type { Part, PartEvents } from '../drivers/parts.js';

export interface StationPart {
  readonly type: string;
  readonly part: Part;
}

/** For a display. */
export interface StationObserver {
  onPart(readerId: string, part: ReaderPart): void;
  onNotice(readerId: string, text: string): void;
  onSignal(readerId: string, signal: Signal): void;
}

export interface StationOptions {
  readonly id: string;
  readonly parts: readonly StationPart[];
  /** Whether it takes phones by NFC, even with no other radio. Each card is then first asked for an engagement. */
  readonly nfcPhones: boolean;
  readonly logger: Logger;
  readonly observer?: StationObserver;
}

const RADIO_NAMES = { blePeripheral: 'ble-peripheral', bleCentral: 'ble-central', wifiAware: 'wifi-aware' } as const;
const NOTHING_TO_READ_WITH = 'It has neither a card reader, nor a scanner and a radio';

const union = (lists: readonly (readonly string[] | undefined)[]): string[] => [
  ...new Set(lists.flatMap((list) => list ?? [])),
];

/** One enrolled reader, made of parts. */
export class Station implements ReaderDriver {
  readonly id: string;
  private readonly health = new Map<Part, ReaderPart>();

  constructor(private readonly options: StationOptions) {
    this.id = options.id;
  }

  get radios(): MdocRadios | undefined {
    const radios = this.options.parts.flatMap(({ part }) => part.radios ?? []);
    return radios.length > 0 || this.options.nfcPhones ? (Object.assign({}, ...radios) as MdocRadios) : undefined;
  }

  async start(events: ReaderEvents, onChange?: () => void): Promise<void> {
    const latest = new LatestCard(events);
    for (const { type, part } of this.options.parts) {
      const report = (health: Omit<ReaderPart, 'type'>): void => {
        this.noteHealth(part, { type, ...health });
        onChange?.();
      };
      const partEvents: PartEvents = {
        ...latest.source(),
        scanned: events.scanned.bind(events),
        scanWithdrawn: events.scanWithdrawn?.bind(events),
        working: (device) => {
          report({ working: true, device: device?.slice(0, MAX_PART_TEXT) });
        },
        failing: (problem) => {
          report({ working: false, problem: problem.slice(0, MAX_PART_TEXT) });
        },
        notice: (text) => this.options.observer?.onNotice(this.id, text),
      };
      this.health.set(part, { type, working: true });
      await part.start(partEvents);
    }
  }

  async stop(): Promise<void> {
    const started = [...this.health.keys()];
    await Promise.allSettled(started.map(async (part) => part.stop()));
  }

  status(): DriverStatus {
    const working = [...this.health].flatMap(([part, health]) => (health.working ? [part] : []));
    const capabilities = this.capabilitiesOf(working);
    const { cards = [], scans = [], phones = [] } = capabilities;
    const usable = cards.length > 0 || (scans.includes('qr') && phones.length > 0);
    const failing = [...this.health].find(([part, health]) => !health.working && (part.capabilities ?? part.radios));
    const trouble = usable ? undefined : (failing?.[1].problem ?? NOTHING_TO_READ_WITH);
    return { trouble, capabilities, parts: [...this.health.values()] };
  }

  show(signal: Signal): void {
    for (const part of this.health.keys()) {
      try {
        part.show?.(signal);
      } catch (error) {
        this.options.logger.error({ fault: describeFault(error) }, 'A part could not show a signal');
      }
    }
    this.options.observer?.onSignal(this.id, signal);
  }

  private capabilitiesOf(parts: readonly Part[]): ReaderCapabilities {
    const each = parts.flatMap((part) => part.capabilities ?? []);
    const cards = union(each.map((one) => one.cards));
    const extended = each.flatMap((one) => one.extendedLength ?? []);
    const radios = Object.entries(RADIO_NAMES).flatMap(([key, name]) =>
      parts.some((part) => part.radios?.[key as keyof typeof RADIO_NAMES]) ? [name] : [],
    );
    return {
      cards,
      extendedLength: extended.length > 0 ? extended.every(Boolean) : undefined,
      scans: union(each.map((one) => one.scans)),
      phones: union([cards.length > 0 && this.radios ? ['nfc'] : [], radios, ...each.map((one) => one.phones)]),
    };
  }

  private noteHealth(part: Part, health: ReaderPart): void {
    if (JSON.stringify(health) !== JSON.stringify(this.health.get(part))) {
      this.health.set(part, health);
      this.options.observer?.onPart(this.id, health);
    }
  }
}
