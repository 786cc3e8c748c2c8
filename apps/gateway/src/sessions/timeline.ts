import type { Span } from '#runtime';

/** In milliseconds from the start of reading. */
interface Interval {
  readonly startMs: number;
  durationMs: number;
}

/** When each protocol step and round trip ran. It says nothing of the document. */
export interface Timeline {
  readonly steps: (Interval & { readonly name: string })[];
  readonly roundTrips: (Interval & { readonly step?: string; readonly apdus: number })[];
}

/** Of each list. Only a chip that is read one APDU at a time has more. */
const MAX_ENTRIES = 200;
/** A step that is over sooner is not worth an event. */
const NOTICEABLE_MS = 150;

/** Follows one session for its trace, its timeline and those who watch it. */
export class Recorder {
  readonly timeline: Timeline = { steps: [], roundTrips: [] };
  readonly #started = performance.now();
  readonly #open: string[] = [];
  #reported?: string;
  #timer?: NodeJS.Timeout;

  constructor(
    private readonly span: Span,
    private readonly report: (step: string) => void,
  ) {}

  /** The innermost that is running. */
  get step(): string | undefined {
    return this.#open.at(-1);
  }

  readonly onStep = (name: string): (() => void) => {
    const [endSpan, endEntry] = [this.span.step(name), this.#enter(this.timeline.steps, { name })];
    this.#open.push(name);
    this.#reportSoon();
    return () => {
      this.#open.splice(this.#open.lastIndexOf(name), 1);
      this.#reportSoon();
      endEntry();
      endSpan();
    };
  };

  async roundTrip<T>(apdus: number, exchange: () => Promise<T>): Promise<T> {
    const end = this.#enter(this.timeline.roundTrips, { step: this.step, apdus });
    try {
      return await exchange();
    } finally {
      end();
    }
  }

  #reportSoon(): void {
    const name = this.step;
    clearTimeout(this.#timer);
    if (name !== undefined && name !== this.#reported) {
      this.#timer = setTimeout(() => {
        this.#reported = name;
        this.report(name);
      }, NOTICEABLE_MS);
    }
  }

  #enter<About>(list: (Interval & About)[], about: About): () => void {
    const entry = { ...about, startMs: this.#now(), durationMs: 0 };
    if (list.length < MAX_ENTRIES) {
      list.push(entry);
    }
    return () => {
      entry.durationMs = Math.round((this.#now() - entry.startMs) * 10) / 10;
    };
  }

  #now(): number {
    return Math.round((performance.now() - this.#started) * 10) / 10;
  }
}
