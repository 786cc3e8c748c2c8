// `idgate serve` as a job of a real shell, on a pseudo-terminal.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, expect, it } from '@jest/globals';
import { TD3 } from '../../apps/reader-agent/src/drivers/scanners/testing/samples.js';
import { until } from '../../libs/messaging/src/testing/until.js';
import { succeed } from '../support/command.js';

const folder = mkdtempSync(join(tmpdir(), 'idgate-'));
const env = { IDGATE_DATA_DIR: join(folder, 'data'), IDGATE_HTTP_PORT: '0', IDGATE_TRUST_FOLLOW_CRLS: 'false' };
let terminal, pid, url, screen, seen;

const type = (text: string) => terminal.stdin.write(text);

/** Waits for it, after what has been waited for. */
async function shown(pattern: RegExp) {
  const match = await until(() => pattern.exec(screen.slice(seen))).catch(() => {
    throw new Error(`${pattern} was not shown:\n${screen}`);
  });
  seen += match.index + match[0].length;
  return match[1];
}

async function serveInBackground(flags: string) {
  terminal = spawn('socat', ['STDIO', 'EXEC:bash --norc -i,pty,setsid,ctty,stderr'], {
    env: { PATH: process.env.PATH, HISTFILE: '', ...env },
  });
  [screen, seen, pid] = ['', 0, undefined];
  terminal.stdout.on('data', (text) => (screen += text));
  type(`${process.execPath} bin/idgate.js serve ${flags} &\n`);
  pid = Number(await shown(/\[1] (\d+)\s/));
  url = await shown(/listening on (http[^,]+),/);
}

/** Keys that nobody reads wake every job that waits for the terminal. */
async function expectToOutliveTyping() {
  type('echo asleep$((0)); sleep 1; jobs\n');
  await shown(/asleep0/);
  type('true\n');
  expect(await shown(/\[1]\+ +(\w+)/)).toBe('Running');
  expect((await fetch(`${url}/v1/readers`)).status).toBe(401);
}

afterEach(async () => {
  if (pid) process.kill(pid, 'SIGKILL');
  terminal.kill();
  await once(terminal, 'close');
});
afterAll(() => rmSync(folder, { recursive: true }));

it('runs with a scanner on standard input, which works whenever the job is in the foreground', async () => {
  writeFileSync(join(folder, 'readers.json'), '{"version":1,"readers":{"desk":{"parts":[{"type":"stdin"}]}}}');
  await serveInBackground(`--readers ${folder}/readers.json`);
  expect(screen).toContain('desk  stdin: No scan is taken while the job is in the background');
  for (let turn = 0; turn < 2; turn++) {
    await expectToOutliveTyping();
    type('fg\n');
    await shown(/stdin: standard input/);
    type(TD3.join(''));
    await shown(/An MRZ was scanned/);
    process.kill(pid, 'SIGSTOP');
    await shown(/Stopped/);
    type('bg\n');
    await shown(/in the background/);
  }
  expect(screen).not.toContain('ERIKSSON');
  type('kill %1; wait %1; echo status $?\n');
  expect(await shown(/status (\d+)/)).toBe('0');
  pid = undefined;
});

it('runs with virtual readers, which take their lines in the foreground', async () => {
  await succeed(['specimens', 'create', join(folder, 'specimens')]);
  await serveInBackground(`--virtual ${folder}/specimens --trust ${folder}/specimens/trust`);
  await expectToOutliveTyping();
  type('fg\n');
  await shown(/bin\/idgate\.js serve/);
  type('present passport-genuine\n');
  expect(await shown(/virtual-1 {2}\S*?([A-Z]{5,})/)).toBe('VALID');
});
