import { type AgentLink, type LinkFailure, MAX_SCAN_LENGTH, type Scan, type SessionOutcome, isScan } from '#messaging';
import { type MdocConnection, isMdocQr } from '#protocols/transport';
import { type Logger, type Span, describeFault, startSpan, traceFields } from '#runtime';
import type { Card, QrScan, ReaderDriver, ReaderEvents } from './drivers/driver.js';
import type { ReaderLimits } from './limits.js';
import { type PhoneHost, PhonePresentation } from './phone-presentation.js';
import { Phones } from './phones.js';
import { Presentation } from './presentation.js';
import { Reporter } from './reporter.js';

/** Pairs a reader's cards with its scans and nudges, and tells phones from cards. */
export class Reader implements ReaderEvents {
  /** The latest, even when its card has left: its outcome is shown until the next card arrives. */
  private presentation?: Presentation | PhonePresentation;
  /** What lies on the reader, while it is being asked for NFC engagement. */
  private unidentified?: { left: boolean };
  private readonly phones: Phones;
  /** What came while no card was there. */
  private early: { scan?: Scan; nudged?: boolean } = {};
  private expiry?: NodeJS.Timeout;
  /** Since the presentation began, and for another document. */
  private nextHasScanned = false;
  private readonly reporter: Reporter;
  private online = false;

  constructor(
    private readonly driver: ReaderDriver,
    private readonly link: AgentLink,
    private readonly limits: ReaderLimits,
    private readonly logger: Logger,
  ) {
    this.phones = new Phones(driver, limits);
    this.reporter = new Reporter(driver, link, limits, logger, () => ({
      state: this.presentation?.state ?? 'idle',
      busy: this.presentation?.busy ?? this.unidentified !== undefined,
    }));
  }

  async start(): Promise<void> {
    this.online = true;
    await this.driver.start(this, this.changed);
    this.reporter.start();
  }

  async stop(): Promise<void> {
    if (this.online) {
      this.online = false;
      this.takeEarly();
      this.makeWay('reader-lost');
      this.reporter.stop();
      await this.driver.stop();
    }
  }

  /** @param problem `undefined` while the bus is reached. */
  connection(problem: string | undefined): void {
    this.reporter.connection(problem);
  }

  cardArrived(card: Card): void {
    // After a scan, what comes is that scan's document, and not the phone whose tap is awaited.
    if (!this.online || (!this.early.scan && this.phones.takesTap(card))) {
      return;
    }
    this.unidentifiedLeft();
    if (!this.early.scan && this.phone?.cameBack()) {
      this.phones.leaveAlone(card);
      return;
    }
    this.makeWay();
    if (this.driver.radios) {
      void this.identify(card);
    } else {
      this.presentCard(card);
    }
  }

  cardLeft(): void {
    this.unidentifiedLeft();
    // A phone is lifted once it has engaged. If its session is on NFC, the next command finds that out.
    this.phones.takeResting();
    this.phone?.leftField();
    this.onReader?.end('card-removed');
    this.changed();
  }

  scanned(scan: Scan | QrScan): void {
    if (scan.kind === 'qr') {
      this.scannedQr(scan.text);
    } else if (!isScan(scan)) {
      this.logger.warn(`A scan is ignored: it is malformed, or longer than ${MAX_SCAN_LENGTH} characters`);
      // An earlier scan is no longer that of the person who stands there.
      this.takeEarly();
      this.nextHasScanned ||= !this.onReader;
    } else if (this.onReader) {
      this.onReader.scanned(scan);
    } else {
      this.keepEarly({ scan });
      this.nextHasScanned = true;
      this.reporter.signals.clear();
      this.changed();
      // What was taken for the phone is this scan's document after all.
      const card = this.phones.takeResting();
      if (card) {
        this.cardArrived(card);
      }
    }
  }

  scanWithdrawn(scan: Scan | QrScan): void {
    if (this.early.scan === scan) {
      this.takeEarly();
    }
  }

  nudged(): void {
    if (this.onReader) {
      this.onReader.nudged();
    } else if (!this.early.scan) {
      this.keepEarly({ nudged: true });
    }
  }

  private get onReader(): Presentation | undefined {
    const { presentation } = this;
    return presentation instanceof Presentation && presentation.state !== 'idle' ? presentation : undefined;
  }

  private get phone(): PhonePresentation | undefined {
    return this.presentation instanceof PhonePresentation ? this.presentation : undefined;
  }

  /** Whatever was presented before is over, and its outcome is no longer shown. */
  private makeWay(reason: LinkFailure = 'card-removed'): void {
    this.presentation?.end(reason);
    this.presentation = undefined;
    this.unidentified = undefined;
    this.phones.takeResting();
    this.reporter.signals.presented();
    this.changed();
  }

  /** Its scan leaves with it, as that of any card does. */
  private unidentifiedLeft(): void {
    if (this.unidentified?.left === false) {
      this.unidentified.left = true;
      this.takeEarly();
    }
  }

  private async identify(card: Card): Promise<void> {
    const arrival: Reader['unidentified'] = { left: false };
    this.unidentified = arrival;
    const connection = await this.phones.fromTap(card, () => this.unidentified === arrival);
    if (this.unidentified === arrival) {
      this.unidentified = undefined;
      if (connection) {
        this.presentPhone(connection);
      } else if (!arrival.left) {
        this.presentCard(card);
      }
    }
    this.changed();
  }

  private scannedQr(text: string): void {
    if (!isMdocQr(text)) {
      this.logger.info('A QR code is ignored: it is no device engagement');
    } else if (this.online && !this.phone?.repeats(text)) {
      this.makeWay();
      this.presentPhone(this.phones.fromQr(text), text);
    }
  }

  private presentPhone(connection: MdocConnection, qr?: string): void {
    // A scan that waits for its card belongs to someone else, and must not open a later traveller's.
    this.takeEarly();
    const presentation: PhonePresentation = new PhonePresentation(
      connection,
      this.hostOf(() => presentation),
      qr,
    );
    this.presentation = presentation;
    this.changed();
  }

  private presentCard(card: Card): void {
    const presentation: Presentation = new Presentation(
      card,
      this.hostOf(() => presentation),
    );
    this.presentation = presentation;
    const { scan, nudged } = this.takeEarly();
    if (scan) {
      presentation.scanned(scan);
    } else if (nudged) {
      presentation.nudged();
    }
    this.changed();
  }

  private hostOf(presentation: () => Reader['presentation']): PhoneHost {
    // It lasts until the first session opens. Every session of this presentation is in its trace.
    const tap = startSpan('tap', undefined, { attributes: { 'idgate.reader.id': this.driver.id } });
    const { signals } = this.reporter;
    this.nextHasScanned = false;
    return {
      limits: this.limits,
      open: (relay) => {
        tap.end();
        signals.clear();
        return this.link.open(this.driver.id, relay, tap);
      },
      onChange: this.changed,
      onProgress: (progress) => {
        if (presentation() === this.presentation) {
          signals.advanced(progress);
        }
      },
      onRestart: (attempt) => {
        signals.restarted();
        this.logger.warn({ attempt, ...traceFields(tap) }, 'No gateway finished the session; starting again');
      },
      onDriverFault: (error) => {
        this.logger.warn({ fault: describeFault(error), ...traceFields(tap) }, 'A radio failed');
      },
      onOutcome: (outcome) => {
        this.show(outcome, presentation(), tap);
      },
    };
  }

  private readonly changed = (): void => {
    this.reporter.changed();
  };

  private keepEarly(early: Reader['early']): void {
    clearTimeout(this.expiry);
    this.early = early;
    this.expiry = setTimeout(() => this.takeEarly(), this.limits.pairingMs).unref();
  }

  private takeEarly(): Reader['early'] {
    const { early } = this;
    clearTimeout(this.expiry);
    this.early = {};
    return early;
  }

  /** A late `valid` must not open the gate for the next traveller. */
  private show(outcome: SessionOutcome, presentation: Reader['presentation'], tap: Span): void {
    const { resultId, verdict, reason } = outcome;
    const holderMayHaveGone =
      this.nextHasScanned || (presentation instanceof Presentation && presentation.holderMayHaveGone);
    const shown = presentation === this.presentation && !(verdict === 'valid' && holderMayHaveGone);
    this.logger.info({ resultId, verdict, reason, shown, ...traceFields(tap) }, 'A session ended');
    if (shown) {
      this.reporter.show(outcome);
    }
  }
}
