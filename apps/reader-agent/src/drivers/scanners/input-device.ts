// A scanner that types, read from Linux's input device: it needs no terminal, and no window with the focus.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { realpath } from 'node:fs/promises';
import { resolve } from 'node:path';
import { z } from 'zod';
import type { Finding, PartKind } from '../parts.js';
import type { Collector } from './collector.js';
import { INPUT_DEVICES, failed, findDeviceObstacle } from './device-checks.js';
import { type Device, DeviceScanner, type OpenDevice } from './device-scanner.js';
import { KeyDecoder } from './key-events.js';
import { STREAM_OPTIONS, layoutOption, pathOption } from './scanner.js';
import { scannerSpellings } from './text/keyboard.js';

const options = z.strictObject({ path: pathOption, layout: layoutOption, ...STREAM_OPTIONS });

class InputDevice implements Device {
  constructor(readonly path: string) {}

  async obstacle(): Promise<Finding | undefined> {
    if (process.platform !== 'linux') {
      return failed('Only Linux has input devices.', 'Use the type "serial" or "stdin".');
    }
    const target = await realpath(this.path).catch(() => '');
    if (target.startsWith('/dev/') && !/^\/dev\/(input\/event\d+$|shm\/)/.test(target)) {
      return failed(`${this.path} gives no key events.`, `Set "path" to an event-kbd in ${INPUT_DEVICES.byId}.`);
    }
    return findDeviceObstacle(this.path, INPUT_DEVICES);
  }

  /**
   * Node can only read a device on a thread that it cannot interrupt, and that would keep the agent from stopping. The
   * kernel holds only a few keys, so polling would lose some. `cat` waits instead, and its pipe holds many scans.
   */
  async open(collector: Collector): Promise<OpenDevice> {
    const cat = spawn('cat', [this.path], { stdio: ['ignore', 'pipe', 'ignore'], env: { PATH: process.env.PATH } });
    await once(cat, 'spawn');
    const decoder = new KeyDecoder();
    cat.stdout.on('data', (bytes: Buffer) => {
      const text = decoder.decode(bytes);
      if (text !== '') {
        collector.push(text);
      }
    });
    return { ended: new Promise((settle) => cat.once('close', settle)), close: () => void cat.kill() };
  }
}

export const inputDevice: PartKind<z.infer<typeof options>> = {
  options,
  create: ({ path, layout, gap, prefix, suffix }, { folder }) =>
    new DeviceScanner(new InputDevice(resolve(folder, path)), {
      prefix,
      suffix,
      gapMs: gap,
      spellings: scannerSpellings(layout),
    }),
  async diagnose({ path }, { folder }) {
    const device = new InputDevice(resolve(folder, path));
    const message = `${device.path} may be read. Its keys also reach the console or the desktop: see docs/scanners.md.`;
    return [(await device.obstacle()) ?? { status: 'ok', message }];
  },
  claims: ({ path }) => [path],
};
