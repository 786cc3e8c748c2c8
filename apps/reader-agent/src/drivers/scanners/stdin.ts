// A scanner that types into the agent's terminal, or a program that writes to its standard input.
import { fstatSync, statSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { z } from 'zod';
import type { ReaderCapabilities } from '#messaging';
import type { Finding, Part, PartEvents, PartKind } from '../parts.js';
import { Collector, type CollectorOptions } from './collector.js';
import { followForeground, inForeground } from './foreground.js';
import { SCANS, STREAM_OPTIONS, deliver, layoutOption } from './scanner.js';
import { decoderFor } from './text/decode.js';
import { hostSpellings } from './text/keyboard.js';

export type Input = Readable & {
  readonly isTTY?: boolean;
  readonly isRaw?: boolean;
  setRawMode?(raw: boolean): unknown;
};

/** ETX and Ctrl-C are one character. A scanner's follows its other keys sooner than this, and a person's does not. */
const BURST_MS = 200;
const ETX = '\x03';
/** What a terminal sends for an arrow or a function key. Some scanners press Down for a line feed. */
// eslint-disable-next-line no-control-regex
const ESCAPE_SEQUENCE = /\x1b(?:\[[\d;]*|O)[A-Z~]/g;

const IN_BACKGROUND = 'No scan is taken while the job is in the background. Bring it back with "fg"';

const options = z.strictObject({ layout: layoutOption, ...STREAM_OPTIONS });

export class StdinScanner implements Part {
  capabilities?: ReaderCapabilities = SCANS;
  private release?: () => void;

  constructor(
    private readonly options: CollectorOptions,
    private readonly input: Input,
    private readonly interrupt: () => void,
  ) {}

  start(events: PartEvents): void {
    const { input } = this;
    const collector = new Collector(this.options, deliver.bind(undefined, events));
    let decoder: ReturnType<typeof decoderFor> | undefined;
    let lastKeyAt = -Infinity;
    const onData = (bytes: Buffer): void => {
      const text = (decoder ??= decoderFor(bytes)).decode(bytes, { stream: true });
      if (!input.isTTY || text.replaceAll(ETX, '') !== '') {
        lastKeyAt = performance.now();
      } else if (performance.now() - lastKeyAt > BURST_MS) {
        this.interrupt();
      }
      collector.push(text.replace(ESCAPE_SEQUENCE, '\n'));
    };
    // Under a service manager there is no input from the start, and that is no fault.
    const onEnd = (): void => {
      collector.finish();
      this.capabilities = undefined;
      events.working('standard input, which has ended');
    };
    const stopping = new AbortController();
    input.pause().on('data', onData).on('end', onEnd).on('error', onEnd);
    followForeground((foreground) => {
      collector.discard();
      if (foreground) {
        // A terminal would otherwise show the zone, and hold a scan back until a line ending. A shell undoes this when
        // the job is stopped, and Node skips a setting that it believes to be in force.
        if (input.isRaw) {
          input.setRawMode?.(false);
        }
        input.setRawMode?.(true);
        input.resume();
        events.working('standard input');
      } else {
        input.pause();
        events.failing(IN_BACKGROUND);
      }
    }, stopping.signal);
    this.release = () => {
      stopping.abort();
      collector.discard();
      input.off('data', onData).off('end', onEnd);
      if (inForeground()) {
        input.setRawMode?.(false);
      }
      // A pipe that is only paused would keep the process alive.
      input.destroy();
    };
  }

  stop(): void {
    this.release?.();
  }
}

function diagnose(): Finding {
  const input = fstatSync(0);
  const isNull = process.platform !== 'win32' && input.isCharacterDevice() && input.rdev === statSync('/dev/null').rdev;
  return isNull
    ? {
        status: 'warning',
        message: 'There is no standard input here, so no scan can come by it.',
        remedy: 'Run the agent in a terminal, or give a service a scanner of the type "input-device" or "serial".',
      }
    : { status: 'ok', message: "Scans are taken on standard input, while the agent's terminal has the focus." };
}

export const stdin: PartKind<z.infer<typeof options>> = {
  options,
  create: ({ layout, gap, prefix, suffix }) =>
    new StdinScanner({ prefix, suffix, gapMs: gap, spellings: hostSpellings(layout) }, process.stdin, () => {
      // Windows ends a process that is sent a signal, whatever listens for it.
      if (!process.emit('SIGINT', 'SIGINT')) {
        process.kill(process.pid, 'SIGINT');
      }
    }),
  diagnose: () => Promise.resolve([diagnose()]),
  claims: () => ['standard input'],
};
