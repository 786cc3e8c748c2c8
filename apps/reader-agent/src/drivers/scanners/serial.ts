import { statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import type { Readable } from 'node:stream';
import { promisify } from 'node:util';
import { z } from 'zod';
import type { Finding, PartKind } from '../parts.js';
import type { Collector } from './collector.js';
import { SERIAL_PORTS, failed, findDeviceObstacle } from './device-checks.js';
import { type Device, DeviceScanner, type OpenDevice, RETRY_MS } from './device-scanner.js';
import { STREAM_OPTIONS, pathOption } from './scanner.js';

type Callback = (error: Error | null) => void;

/** What is used of serialport. It is an optional dependency, so the build cannot count on its own types. */
interface Port extends Readable {
  open(callback: Callback): void;
  flush(callback: Callback): void;
  close(callback: Callback): void;
}
interface Binding {
  readonly SerialPort: new (options: object) => Port;
}

const options = z.strictObject({
  path: pathOption,
  baudRate: z.int().min(50).max(4_000_000).default(9600),
  dataBits: z.literal([7, 8]).default(8),
  parity: z
    .string()
    .trim()
    .toLowerCase()
    .pipe(z.enum(['none', 'even', 'odd']))
    .default('none'),
  stopBits: z.literal([1, 2]).default(1),
  rtscts: z.boolean().default(false),
  ...STREAM_OPTIONS,
});
type Options = z.infer<typeof options>;

/** Windows has no file for `COM3`. */
const HAS_FILE = process.platform !== 'win32';

/** Which device has this name now. One that is plugged in again gets the old name, and a new file. */
function identityOf(path: string): string | undefined {
  try {
    const { ino, rdev } = statSync(path);
    return `${ino} ${rdev}`;
  } catch {
    return undefined;
  }
}

class SerialDevice implements Device {
  readonly path: string;

  constructor(
    private readonly options: Options,
    folder: string,
    private readonly load: () => Binding,
  ) {
    this.path = HAS_FILE ? resolve(folder, options.path) : options.path;
  }

  async obstacle(): Promise<Finding | undefined> {
    try {
      this.load();
    } catch {
      return failed(
        'The binding for serial ports is missing.',
        'Run "npm install serialport" where idgate is installed.',
      );
    }
    return HAS_FILE ? findDeviceObstacle(this.path, SERIAL_PORTS) : undefined;
  }

  async open(collector: Collector): Promise<OpenDevice> {
    const { baudRate, dataBits, parity, stopBits, rtscts } = this.options;
    const { path } = this;
    const port = new (this.load().SerialPort)({ path, baudRate, dataBits, parity, stopBits, rtscts, autoOpen: false });
    const close = (): void => {
      port.close(() => undefined);
    };
    const opened = HAS_FILE ? identityOf(path) : undefined;
    await promisify(port.open.bind(port))();
    // The binding takes a port that has hung up for one that has nothing to say.
    const watch = setInterval(() => {
      if (HAS_FILE && identityOf(path) !== opened) {
        close();
      }
    }, RETRY_MS);
    const ended = new Promise((settle) => port.on('error', close).once('close', settle)).finally(() => {
      clearInterval(watch);
    });
    // What was scanned before the port was opened is of someone who may have left.
    await new Promise((settle) => {
      port.flush(settle);
    });
    // Latin-1, because a length or a checksum can be any byte.
    port.setEncoding('latin1').on('data', collector.push.bind(collector));
    return { ended, close };
  }
}

export function serialKind(load: () => Binding): PartKind<Options> {
  return {
    options,
    create: (given, { folder }) =>
      new DeviceScanner(new SerialDevice(given, folder, load), { ...given, gapMs: given.gap }),
    async diagnose(given, { folder }) {
      const device = new SerialDevice(given, folder, load);
      const message = HAS_FILE ? `${device.path} may be opened` : 'The binding for serial ports is installed';
      return [(await device.obstacle()) ?? { status: 'ok', message: `${message}. Only a scan can test its speed.` }];
    },
    claims: ({ path }) => [path],
  };
}

export const serial = serialKind(() => createRequire(import.meta.url)('serialport') as Binding);
