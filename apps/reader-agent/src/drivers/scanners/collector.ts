import { MAX_STRAY, MAX_TEXT, type Reading, type ScanFormat, readScan, readWholeScan } from './text/read-scan.js';

export interface CollectorOptions extends ScanFormat {
  /** A silence of this length ends a scan that is not whole. */
  readonly gapMs: number;
}

/** After this silence, a whole scan needs no line ending. */
const QUIET_MS = 100;
/** Each line ending costs a reading of all that has come. Text with more rows than this waits for a silence. */
const MAX_ROWS = 32;

/** Cuts a stream into scans. A line ending does not end one, because it also stands between the rows of a zone. */
export class Collector {
  private text = '';
  private rows = 0;
  private timer?: NodeJS.Timeout;

  constructor(
    private readonly options: CollectorOptions,
    private readonly deliver: (reading: Reading) => void,
  ) {}

  push(piece: string): void {
    for (const [row] of piece.matchAll(/[^\p{Cc}]+\p{Cc}*|\p{Cc}+/gu)) {
      if (this.text.length <= MAX_TEXT) {
        this.text += row;
        if (/\p{Cc}$/u.test(row) && ++this.rows <= MAX_ROWS) {
          this.takeWhole();
        }
      }
    }
    this.after(Math.min(QUIET_MS, this.options.gapMs), () => {
      this.takeWhole();
      this.after(this.options.gapMs - QUIET_MS, this.finish.bind(this));
    });
  }

  /** Nothing more will come of this scan. */
  finish(): void {
    const { text } = this;
    this.discard();
    const reading = readScan(text, this.options);
    // What is left of a scan's frame is not worth a word.
    if (reading.scan ?? text.replace(/[\s\p{Cc}]/gu, '').length > MAX_STRAY) {
      this.deliver(reading);
    }
  }

  discard(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.text = '';
    this.rows = 0;
  }

  private takeWhole(): void {
    const reading = this.text.length <= MAX_TEXT ? readWholeScan(this.text, this.options) : undefined;
    if (reading) {
      this.discard();
      this.deliver(reading);
    }
  }

  /** Timers run before input is read, so after a stall of the process the rest of a scan may still be waiting. */
  private after(ms: number, action: () => void): void {
    clearTimeout(this.timer);
    const timer = setTimeout(
      () =>
        setImmediate(() => {
          if (this.timer === timer) {
            action();
          }
        }),
      Math.max(ms, 0),
    ).unref();
    this.timer = timer;
  }
}
