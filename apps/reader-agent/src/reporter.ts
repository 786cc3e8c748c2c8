import type { AgentLink, ReaderStatus, SessionOutcome } from '#messaging';
import { type Logger, describeFault } from '#runtime';
import type { ReaderDriver } from './drivers/driver.js';
import type { ReaderLimits } from './limits.js';
import { Signals } from './signals.js';

interface Activity {
  readonly state: Exclude<ReaderStatus['state'], 'offline'>;
  /** An outcome is still to come. */
  readonly busy: boolean;
}

const STOPPED = 'The agent has stopped';

/** Tells a reader's state: to the gateways, and to whoever stands at it. */
export class Reporter {
  readonly signals: Signals;
  private phase: 'new' | 'running' | 'stopped' = 'new';
  private heartbeat?: NodeJS.Timeout;
  private reported?: string;
  private linkProblem?: string;

  constructor(
    private readonly driver: ReaderDriver,
    private readonly link: AgentLink,
    private readonly limits: ReaderLimits,
    private readonly logger: Logger,
    private readonly activity: () => Activity,
  ) {
    this.signals = new Signals(
      () => {
        const { state, busy } = activity();
        const trouble = this.phase === 'stopped' ? STOPPED : (this.linkProblem ?? driver.status?.().trouble);
        return { trouble, busy, cardPresent: state !== 'idle' };
      },
      (signal) => {
        this.guarded(() => driver.show?.(signal));
      },
      limits.outcomeMs,
    );
  }

  start(): void {
    if (this.phase === 'new') {
      this.phase = 'running';
      this.heartbeat = setInterval(this.report.bind(this), this.limits.heartbeatMs);
      this.changed();
    }
  }

  stop(): void {
    this.phase = 'stopped';
    clearInterval(this.heartbeat);
    this.heartbeat = undefined;
    this.report();
    this.signals.clear();
    this.signals.refresh();
  }

  connection(problem: string | undefined): void {
    if (problem !== this.linkProblem) {
      this.linkProblem = problem;
      // The gateways may have missed the last.
      this.reported = undefined;
      this.changed();
    }
  }

  show(outcome: SessionOutcome): void {
    this.guarded(() => this.driver.showOutcome?.(outcome));
    this.signals.concluded(outcome);
  }

  /** Changes that come in one turn are reported as one. */
  changed(): void {
    setImmediate(() => {
      if (this.phase === 'running') {
        this.signals.refresh();
        if (JSON.stringify(this.status()) !== this.reported) {
          this.report();
        }
      }
    });
  }

  private status(): ReaderStatus {
    const { trouble, ...details } = this.driver.status?.() ?? {};
    const online = this.phase === 'running' && trouble === undefined;
    return { readerId: this.driver.id, state: online ? this.activity().state : 'offline', ...details };
  }

  private report(): void {
    const status = this.status();
    this.reported = JSON.stringify(status);
    this.heartbeat?.refresh();
    this.link.report(status);
  }

  private guarded(show: () => void): void {
    try {
      show();
    } catch (error) {
      this.logger.error({ fault: describeFault(error) }, 'The driver could not show an outcome');
    }
  }
}
