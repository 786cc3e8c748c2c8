// A pcscd of our own with vpcd's two slots. vpcd listens on every address, so all of it runs in new namespaces.
import { type ChildProcess, execFile, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import type { VpcdCard } from '#specimens';
import { until } from '../../libs/messaging/src/testing/until.js';

const VPCD_CONF = '/etc/reader.conf.d/vpcd';
const PATH = `${process.env.PATH}:/usr/sbin:/sbin`;
export const SLOTS = [
  { name: 'Virtual PCD 00 00', port: 35_963 },
  { name: 'Virtual PCD 00 01', port: 35_964 },
];

export const isIsolated = () => process.env.IN_LOOPBACK_ONLY === '1';

/** Runs a test file again where there is only loopback, and returns Jest's report. */
export async function runIsolated(file: string) {
  if (!existsSync(VPCD_CONF) || spawnSync('pcscd', ['--version'], { env: { PATH } }).status !== 0) {
    throw new Error('This test needs Linux, and the packages pcscd, vsmartcard-vpcd and iproute2');
  }
  const jest = [process.execPath, '--experimental-vm-modules', 'node_modules/jest/bin/jest.js', '-i', '--verbose'];
  const limit = { timeout: 280_000, killSignal: 'SIGKILL' } as const;
  return (await promisify(execFile)('scripts/isolated.sh', [...jest, '--no-colors', file], limit)).stderr;
}

export class Pcscd {
  private child?: ChildProcess;
  private readonly conf: string;

  constructor(folder: string) {
    if (!isIsolated() || Object.keys(networkInterfaces()).join() !== 'lo') {
      throw new Error('vpcd may be started only where there is nothing but loopback');
    }
    this.conf = join(folder, 'reader.conf.d');
    mkdirSync(this.conf);
    writeFileSync(join(this.conf, 'vpcd'), readFileSync(VPCD_CONF));
  }

  async start() {
    if (this.child) {
      return;
    }
    let log = '';
    this.child = spawn('pcscd', ['--foreground', '--info', '--config', this.conf]);
    this.child.stdout!.on('data', (chunk) => (log = (log + chunk).slice(-10_000)));
    await until(() => log.includes('daemon ready'));
  }

  async kill() {
    if (this.child?.kill('SIGKILL')) {
      await once(this.child, 'exit');
    }
    this.child = undefined;
  }
}

const status = (hex: string) => Buffer.from(hex, 'hex');

/** It has the payment application, and nothing else. */
export const bankCard = {
  selected: false,
  transmit(apdu: Buffer) {
    const payment = apdu.includes('PAY.SYS.DDF01');
    bankCard.selected ||= payment;
    return status(payment ? '9000' : apdu[1] === 0xa4 ? '6A82' : '6D00');
  },
};

/** The chip behind contacts and T=0, where a command has data or Le, and never both: ISO 7816-3 §10.3.2. */
export function underT0(chip: VpcdCard) {
  const refused: Buffer[] = [];
  let waiting = Buffer.alloc(0);
  const transmit = async (tpdu: Buffer) => {
    if (tpdu.length !== 5 && tpdu.length !== 5 + tpdu[4]) {
      refused.push(tpdu);
      return status('6700');
    }
    if (tpdu[1] === 0xc0) {
      return waiting;
    }
    if (tpdu.length === 5) {
      return chip.transmit(tpdu);
    }
    waiting = await chip.transmit(Buffer.concat([tpdu, Buffer.of(0)]));
    return waiting.length > 2 ? Buffer.of(0x61, (waiting.length - 2) % 256) : waiting;
  };
  return { atr: status('3B021450'), transmit, reset: () => chip.reset?.(), refused };
}

/** Asks for the card as another program would. */
export async function tryToShare(slot: string) {
  const script = `const pcsc = require('pcsc-mini');
    const end = (text) => process.stdout.write(text, () => process.kill(process.pid, 'SIGKILL'));
    new pcsc.Client().on('reader', (reader) => {
      if (reader.name() === process.argv[1]) reader.connect(pcsc.CardMode.SHARED).then(() => end('shared'), (e) => end(e.code));
    }).start();`;
  const [text] = await once(spawn(process.execPath, ['-e', script, slot]).stdout, 'data');
  return String(text);
}
