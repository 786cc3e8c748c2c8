import type { ReaderPart } from '#messaging';
import type { Signal, StationObserver } from '#reader-agent';
import { type Style, note, painter, printable, wantsColor } from '../../render/terminal.js';

type Outcome = Extract<Signal, { state: 'outcome' }>;

/** The colours of BSI TR-03135-1 §5.2. */
const STYLES: Record<Outcome['verdict'], Style> = {
  valid: 'green',
  invalid: 'red',
  indeterminate: 'yellow',
  aborted: 'bold',
};

/** Outcomes go to standard output, and all else to standard error. */
export class Display implements StationObserver {
  private readonly paint = painter(wantsColor());
  private readonly lastLine = new Map<string, string>();

  constructor(private readonly json = false) {}

  onPart(readerId: string, { type, working, device, problem }: ReaderPart): void {
    note(`${readerId}  ${type}: ${working ? (device ?? 'working') : (problem ?? '')}`);
  }

  onNotice(readerId: string, text: string): void {
    note(`${readerId}  ${text}`);
  }

  onSignal(readerId: string, signal: Signal): void {
    if (signal.state === 'outcome') {
      this.lastLine.delete(readerId);
      process.stdout.write(`${this.outcomeLine(readerId, signal)}\n`);
      return;
    }
    const line = this.stateLine(signal);
    if (line !== this.lastLine.get(readerId)) {
      this.lastLine.set(readerId, line);
      note(`${readerId}  ${line}`);
    }
  }

  private stateLine(signal: Exclude<Signal, Outcome>): string {
    if (signal.state !== 'reading') {
      return signal.state === 'ready' ? 'ready' : `OUT OF SERVICE  ${signal.cause}`;
    }
    if (signal.needs !== undefined) {
      return `waiting for the ${signal.needs.toUpperCase().replaceAll('-', ' ')}`;
    }
    return signal.step === undefined || this.json ? 'reading' : `reading: ${signal.step.replaceAll('-', ' ')}`;
  }

  private outcomeLine(readerId: string, { resultId, verdict, reason, message, repeated }: Outcome): string {
    if (this.json) {
      return printable(JSON.stringify({ readerId, resultId, verdict, reason, message, repeated }));
    }
    const why = reason === undefined ? '' : `  ${message ?? ''} [${reason}]`;
    const rest = printable(`${resultId}${why}${repeated ? '  The same card again' : ''}`);
    return `${readerId}  ${this.paint(verdict.toUpperCase().padEnd(13), STYLES[verdict])}  ${rest}`;
  }
}
