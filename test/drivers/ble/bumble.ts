// Google's Bumble as the air, the reader's adapters and the phones' Bluetooth stacks. No real radio is touched.
import { spawn, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { EventEmitter, once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import type { WalletSession } from '../../../libs/specimens/src/mdoc/wallet/session.js';

const here = fileURLToPath(new URL('.', import.meta.url));
const requirements = join(here, 'requirements.txt');
const pinned = createHash('sha256').update(readFileSync(requirements)).digest('hex').slice(0, 12);
const environment = join(here, '../../../.cache', `bumble-${pinned}`);
const python = join(environment, 'bin/python');

function run(tool: string, args: string[]) {
  const { error, status, stdout, stderr } = spawnSync(tool, args, { encoding: 'utf8' });
  if (status !== 0) {
    const why = error?.message ?? stdout + stderr;
    throw new Error(`The Bluetooth tests need Python 3.11 or later, with venv, and Bumble from PyPI.\n${why}`);
  }
}

function install() {
  const complete = join(environment, 'complete');
  if (!existsSync(complete)) {
    run('python3', ['-m', 'venv', '--clear', environment]);
    run(python, ['-m', 'pip', 'install', '--quiet', '--requirement', requirements]);
    writeFileSync(complete, '');
  }
}

export function startBumble() {
  install();
  const child = spawn(python, ['-B', join(here, 'main.py')], { stdio: ['pipe', 'pipe', 'inherit'] });
  const ended = once(child, 'close');
  const heard = new EventEmitter();
  const faults: string[] = [];
  createInterface({ input: child.stdout }).on('line', (line) => {
    const { subject, event, ...details } = JSON.parse(line);
    if (event === 'fault') faults.push(details.trace);
    heard.emit(`${subject} ${event}`, details);
  });
  const order = (subject: string, verb: string, details = {}) =>
    child.stdin.write(`${JSON.stringify({ subject, do: verb, ...details })}\n`);
  const ask = async (subject: string, verb: string, details = {}) => {
    order(subject, verb, details);
    const failed = ended.then(() => Promise.reject(new Error('Bumble has ended')));
    return (await Promise.race([once(heard, `${subject} done`), failed]))[0];
  };
  let phones = 0;

  return {
    faults,
    plugIn: (port: string) => ask(port, 'plug-in'),
    unplug: (port: string) => ask(port, 'unplug'),
    slowDown: (port: string, seconds: number) => ask(port, 'slow-down', { seconds }),
    /** Whether the adapter neither advertises nor scans, and has no connection. */
    isQuiet: async (port: string) => (await ask(port, 'look')).quiet,

    /** Puts a wallet on the air, with the habits that phone.py knows, and returns what its radio sees. */
    phone(wallet: WalletSession, habits = {}) {
      const name = `phone-${++phones}`;
      const seen = { longestChunk: 0, messages: 0 } as Record<string, unknown> & {
        longestChunk: number;
        messages: number;
      };
      heard.on(`${name} chunk`, ({ length }) => (seen.longestChunk = Math.max(seen.longestChunk, length)));
      for (const event of ['ident', 'lurking', 'end', 'disconnected']) {
        heard.on(`${name} ${event}`, (details) => (seen[event] = details));
      }
      heard.on(`${name} message`, async ({ value }) => {
        seen.messages++;
        const answer = await wallet.answer(Buffer.from(value, 'hex'));
        if (answer) order(name, 'send', { value: answer.toString('hex') });
      });
      const [{ type, uuid }] = wallet.methods;
      order(name, 'appear', { mode: type, service: uuid, mtu: 185, ...habits });
      return seen;
    },

    async stop() {
      child.stdin.end();
      await ended;
    },
  };
}
