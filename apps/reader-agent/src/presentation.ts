import { isDeepStrictEqual } from 'node:util';
import type { AgentSession, LinkFailure, PhoneRelay, Progress, Relay, Scan, SessionOutcome } from '#messaging';
import { CardAccess } from './card-access.js';
import type { Card } from './drivers/driver.js';
import { type ReaderLimits, pauseBefore } from './limits.js';

export interface PresentationHost {
  readonly limits: ReaderLimits;
  readonly open: (relay: Relay | PhoneRelay) => AgentSession;
  readonly onChange: () => void;
  readonly onProgress: (progress: Progress) => void;
  readonly onRestart: (attempt: number) => void;
  readonly onOutcome: (outcome: SessionOutcome) => void;
}

interface Attempt {
  readonly session: AgentSession;
  /** Set once the first answers have gone, with or without a scan. */
  sent?: { readonly scan: Scan | undefined };
  nudged: boolean;
}

const OUT_OF_SERVICE =
  'The service does not answer. Tell the operator. A document that stays on the reader is read when it is back.';

/** These say nothing of the card, and pass. A gateway that says `reader-lost` to a living agent has lost the bus. */
const OUTAGES = ['gateway-lost', 'reader-lost', 'overloaded'];
/** An `internal-error` is mostly a store that restarts, but may be a fault that this very card brings on. */
const MAX_FAULTS = 3;

/** Two readings of one zone may have needed different repairs. */
const contentOf = (scan: Scan | undefined): unknown => (scan?.kind === 'mrz' ? scan.text : scan);
const differ = (a: Scan | undefined, b: Scan | undefined): boolean => !isDeepStrictEqual(contentOf(a), contentOf(b));

/** One card's stay on a reader, and the sessions that it takes. Its scan leaves with it. */
export class Presentation {
  private readonly access: CardAccess;
  private scan?: Scan;
  private attempt?: Attempt;
  private timer?: NodeJS.Timeout;
  private restarts = 0;
  private faults = 0;
  private outageShown = false;
  private present = true;
  private concluded = false;
  private leftAt?: number;
  /** The latest scan came during a session, and is not the one that the session used. */
  private overtaken = false;

  constructor(
    card: Card,
    private readonly host: PresentationHost,
  ) {
    this.access = new CardAccess(card, host.limits.apduMs);
    // The API may hold this card's MRZ, so a card alone opens a session too.
    this.openAfter(host.limits.scanWaitMs);
  }

  get state(): 'idle' | 'card-present' | 'reading' {
    return this.present ? (this.attempt ? 'reading' : 'card-present') : 'idle';
  }

  /** Whether an outcome is still to come. */
  get busy(): boolean {
    return this.attempt !== undefined || (this.present && !this.concluded);
  }

  /** Whether the card has left, and either long ago or with another document scanned behind it. */
  get holderMayHaveGone(): boolean {
    const { leftAt, overtaken, host } = this;
    return leftAt !== undefined && (overtaken || performance.now() - leftAt > host.limits.lateValidMs);
  }

  scanned(scan: Scan): void {
    const used = this.attempt?.sent?.scan;
    this.overtaken = used !== undefined && differ(used, scan);
    this.scan = scan;
    this.ask();
  }

  nudged(): void {
    if (this.attempt) {
      this.attempt.nudged = true;
    }
    this.ask();
  }

  end(reason: LinkFailure): void {
    this.present = false;
    this.leftAt ??= performance.now();
    this.scan = undefined;
    clearTimeout(this.timer);
    this.attempt?.session.end(reason);
  }

  private ask(): void {
    if (!this.attempt) {
      this.restarts = this.faults = 0;
      this.outageShown = false;
      this.open();
    }
  }

  private openAfter(ms: number): void {
    this.timer = setTimeout(this.open.bind(this), ms);
  }

  private open(): void {
    clearTimeout(this.timer);
    const { extendedLength, atr } = this.access.card;
    let progress: Progress = {};
    this.concluded = this.overtaken = false;
    const session = this.host.open({
      extendedLength,
      atr,
      scan: () => (attempt.sent = { scan: this.scan }).scan,
      onProgress: (told) => (progress = told),
      run: (batch, signal) => {
        this.host.onProgress(progress);
        progress = { step: progress.step };
        return this.access.run(batch, signal);
      },
    });
    const attempt: Attempt = { session, nudged: false };
    this.attempt = attempt;
    this.host.onChange();
    void session.outcome.then((outcome) => {
      this.attempt = undefined;
      this.conclude(attempt, outcome);
      this.host.onChange();
    });
  }

  private conclude(attempt: Attempt, told: SessionOutcome | undefined): void {
    const { limits, onOutcome } = this.host;
    const lost = { verdict: 'aborted', reason: 'gateway-lost', message: OUT_OF_SERVICE } as const;
    const outcome =
      told && told.reason !== lost.reason ? told : { resultId: told?.resultId ?? attempt.session.id, ...lost };
    const mayPass =
      OUTAGES.includes(outcome.reason ?? '') ||
      (outcome.reason === 'internal-error' && this.faults++ < Math.min(MAX_FAULTS, limits.restarts));
    if (this.present && mayPass) {
      this.restart(outcome);
      return;
    }
    this.concluded = true;
    const again = this.present && this.cameTooLate(attempt, outcome);
    if (again) {
      this.ask();
    }
    if (!again || outcome.verdict !== 'aborted') {
      onOutcome(outcome);
    }
  }

  /** For as long as the card stays. The reader says once why it takes long. */
  private restart(outcome: SessionOutcome): void {
    const { limits, onRestart, onOutcome } = this.host;
    onRestart(++this.restarts);
    this.openAfter(pauseBefore(this.restarts, limits));
    if (!this.outageShown && (this.restarts > limits.restarts || outcome.reason === 'overloaded')) {
      this.outageShown = true;
      onOutcome(outcome);
    }
  }

  /**
   * Whether a scan or a nudge came while the session ran, and the session did not have the use of it. A scanner that
   * fires twice changes nothing, and neither does the nudge for an MRZ that the session has found by itself.
   */
  private cameTooLate({ sent, nudged }: Attempt, { verdict, reason }: SessionOutcome): boolean {
    const rescanned = sent !== undefined && differ(sent.scan, this.scan);
    return rescanned || (nudged && verdict === 'aborted' && reason === 'password-required');
  }
}
