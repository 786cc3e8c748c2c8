import type { Scan, SessionOutcome } from '#messaging';
import type { MdocRadios } from '#protocols/transport';
import type { Card, QrScan, ReaderDriver, ReaderEvents } from './driver.js';
import type { Part } from './parts.js';

/** A card in software, such as a specimen chip. */
export interface VirtualCard {
  readonly atr?: Buffer;
  transmit(apdu: Buffer): Promise<Buffer> | Buffer;
  reset?(): Promise<void> | void;
}

/** A phone in software, such as a specimen wallet. */
export interface VirtualPhone {
  /** The code that it shows. Without one, it is tapped. */
  readonly qr?: string;
  readonly tag: VirtualCard;
  readonly radios: MdocRadios;
}

/** A reader and its scanner, worked by a program. */
export class VirtualReader implements ReaderDriver {
  /** Those of the last phone that was presented. */
  radios?: MdocRadios;
  private readonly extendedLength: boolean;
  private events?: ReaderEvents;
  private card?: Card;
  private earlyScan?: Scan | QrScan;
  private waiting: ((outcome: SessionOutcome) => void)[] = [];

  constructor(
    readonly id: string,
    { extendedLength = true } = {},
  ) {
    this.extendedLength = extendedLength;
  }

  /** Takes away any card that is there, scans, and lays this one down. Resolves with the next outcome. */
  present(virtual: VirtualCard, scan?: Scan): Promise<SessionOutcome> {
    const outcome = this.nextOutcome();
    this.remove();
    if (scan) {
      this.scan(scan);
    }
    const card: Card = {
      extendedLength: this.extendedLength,
      atr: virtual.atr,
      transmit: (apdu) => (this.card === card ? virtual.transmit(apdu) : Promise.reject(new Error('No card'))),
      reset: () => virtual.reset?.(),
    };
    this.card = card;
    this.events?.cardArrived(card);
    return outcome;
  }

  /** Takes away any card that is there, and scans the phone's code or taps it. Resolves with the next outcome. */
  presentPhone({ qr, tag, radios }: VirtualPhone): Promise<SessionOutcome> {
    this.radios = radios;
    if (qr === undefined) {
      return this.present(tag);
    }
    const outcome = this.nextOutcome();
    this.remove();
    this.scan({ kind: 'qr', text: qr });
    return outcome;
  }

  scan(scan: Scan | QrScan): void {
    this.earlyScan = this.events ? undefined : scan;
    this.events?.scanned(scan);
  }

  remove(): void {
    if (this.card) {
      this.card = undefined;
      this.earlyScan = undefined;
      this.events?.cardLeft();
    }
  }

  /** The next outcome that the reader shows. A card that leaves before its session opens has none. */
  nextOutcome(): Promise<SessionOutcome> {
    return new Promise((resolve) => this.waiting.push(resolve));
  }

  start(events: ReaderEvents): void {
    this.events = events;
    if (this.earlyScan) {
      this.scan(this.earlyScan);
    }
    if (this.card) {
      events.cardArrived(this.card);
    }
  }

  stop(): void {
    this.events = undefined;
  }

  showOutcome(outcome: SessionOutcome): void {
    for (const resolve of this.waiting.splice(0)) {
      resolve(outcome);
    }
  }
}

/** A virtual reader as a part of a station, which can then have a hook. */
export function virtualPart(reader: VirtualReader): Part {
  return {
    get radios() {
      return reader.radios;
    },
    capabilities: { cards: ['virtual'], scans: ['mrz', 'can', 'qr'] },
    start: reader.start.bind(reader),
    stop: reader.stop.bind(reader),
    show(signal) {
      if (signal.state === 'outcome') {
        reader.showOutcome(signal);
      }
    },
  };
}
