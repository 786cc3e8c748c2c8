import { type AgentLink, MAX_SCAN_LENGTH, type ReaderStatus, type Scan, type SessionOutcome, isScan } from '#messaging';
import { type Logger, describeFault } from '#runtime';
import type { Card, ReaderDriver, ReaderEvents } from './drivers/driver.js';
import type { ReaderLimits } from './limits.js';
import { Presentation } from './presentation.js';

/** Pairs a reader's cards with its scans and nudges, and reports its state. */
export class Reader implements ReaderEvents {
  /** The latest, even when its card has left: its outcome is shown until the next card arrives. */
  private presentation?: Presentation;
  /** What came while no card was there. */
  private early: { scan?: Scan; nudged?: boolean } = {};
  private expiry?: NodeJS.Timeout;
  private heartbeat?: NodeJS.Timeout;
  private reported?: ReaderStatus['state'];
  private online = false;

  constructor(
    private readonly driver: ReaderDriver,
    private readonly link: AgentLink,
    private readonly limits: ReaderLimits,
    private readonly logger: Logger,
  ) {}

  async start(): Promise<void> {
    this.online = true;
    await this.driver.start(this);
    this.heartbeat = setInterval(this.report.bind(this), this.limits.heartbeatMs);
    this.changed();
  }

  async stop(): Promise<void> {
    if (this.online) {
      this.online = false;
      clearInterval(this.heartbeat);
      this.takeEarly();
      this.presentation?.end('reader-lost');
      this.presentation = undefined;
      this.report();
      await this.driver.stop();
    }
  }

  cardArrived(card: Card): void {
    if (!this.online) {
      return;
    }
    const { id } = this.driver;
    this.presentation?.end('card-removed');
    const presentation: Presentation = new Presentation(card, {
      limits: this.limits,
      open: (relay) => this.link.open(id, relay),
      onChange: this.changed.bind(this),
      onRestart: (attempt) => {
        this.logger.warn({ attempt }, 'No gateway finished the session; starting again');
      },
      onOutcome: (outcome) => {
        this.show(outcome, presentation);
      },
    });
    this.presentation = presentation;
    const { scan, nudged } = this.takeEarly();
    if (scan) {
      presentation.scanned(scan);
    } else if (nudged) {
      presentation.nudged();
    }
    this.changed();
  }

  cardLeft(): void {
    this.presentation?.end('card-removed');
    this.changed();
  }

  scanned(scan: Scan): void {
    if (!isScan(scan)) {
      this.logger.warn(`A scan is ignored: it is malformed, or longer than ${MAX_SCAN_LENGTH} characters`);
    } else if (this.onReader) {
      this.onReader.scanned(scan);
    } else {
      this.keepEarly({ scan });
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
    return this.presentation?.state === 'idle' ? undefined : this.presentation;
  }

  private get state(): ReaderStatus['state'] {
    return this.online ? (this.presentation?.state ?? 'idle') : 'offline';
  }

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
  private show(outcome: SessionOutcome, presentation: Presentation): void {
    const { resultId, verdict, reason } = outcome;
    const shown = presentation === this.presentation;
    this.logger.info({ resultId, verdict, reason, shown }, 'A session ended');
    try {
      if (shown) {
        this.driver.showOutcome?.(outcome);
      }
    } catch (error) {
      this.logger.error({ fault: describeFault(error) }, 'The driver could not show an outcome');
    }
  }

  /** Changes that come in one turn are reported as one. */
  private changed(): void {
    setImmediate(() => {
      if (this.online && this.state !== this.reported) {
        this.report();
      }
    });
  }

  private report(): void {
    this.reported = this.state;
    this.link.report({ readerId: this.driver.id, state: this.state });
  }
}
