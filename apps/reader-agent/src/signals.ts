import { isDeepStrictEqual } from 'node:util';
import type { Progress, SessionOutcome } from '#messaging';
import type { Signal } from './drivers/driver.js';

export interface Situation {
  /** Why no document can be checked. */
  readonly trouble?: string;
  /** Something has been presented, and its outcome is still to come. */
  readonly busy: boolean;
  readonly cardPresent: boolean;
}

const NO_GATEWAY = 'No gateway answers';

/** Decides what one reader shows. An outcome is signalled once: nothing that happens later brings it back. */
export class Signals {
  private last?: Signal;
  private progress: Progress = {};
  private interrupted = false;
  private passed = false;
  private hold?: NodeJS.Timeout;

  /** @param holdMs How long an outcome stays, even without its document. */
  constructor(
    private readonly situation: () => Situation,
    private readonly show: (signal: Signal) => void,
    private readonly holdMs: number,
  ) {}

  /** A card or a phone has come: the next traveller's turn. */
  presented(): void {
    this.passed = this.interrupted = false;
    this.clear();
  }

  /** Ends the showing of an outcome. */
  clear(): void {
    clearTimeout(this.hold);
    this.hold = undefined;
    this.progress = {};
    this.last = this.last?.state === 'outcome' ? undefined : this.last;
  }

  advanced(progress: Progress): void {
    this.interrupted = false;
    this.progress = progress;
    this.refresh();
  }

  restarted(): void {
    this.interrupted = true;
    this.clear();
  }

  concluded(outcome: SessionOutcome): void {
    this.clear();
    this.hold = setTimeout(() => {
      this.hold = undefined;
      this.refresh();
    }, this.holdMs).unref();
    const valid = outcome.verdict === 'valid';
    this.last = { ...outcome, state: 'outcome', ...(valid && this.passed && { repeated: true }) };
    this.passed ||= valid;
    this.show(this.last);
  }

  refresh(): void {
    const next = this.hold ? undefined : this.next();
    if (next && !isDeepStrictEqual(next, this.last)) {
      this.last = next;
      this.show(next);
    }
  }

  private next(): Signal | undefined {
    const { trouble, busy, cardPresent } = this.situation();
    const cause = trouble ?? (busy && this.interrupted ? NO_GATEWAY : undefined);
    if (cause !== undefined) {
      return { state: 'out-of-service', cause };
    }
    if (busy) {
      return { state: 'reading', ...this.progress };
    }
    return cardPresent && this.last?.state === 'outcome' ? undefined : { state: 'ready' };
  }
}
