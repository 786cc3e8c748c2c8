// The built command, as an operator runs it.
import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, it } from '@jest/globals';
import { parseAgentCredentials } from '#messaging';
import { launch } from '../support/command.js';
import { idgate } from '../support/offline-cli.js';

const folder = mkdtempSync(join(tmpdir(), 'idgate-'));
const env = { IDGATE_DATA_DIR: join(folder, 'data'), IDGATE_HTTP_PORT: '0', IDGATE_TRUST_FOLLOW_CRLS: 'false' };
const run = (...args) => idgate(args, { env });
const children = [];

afterAll(() => {
  children.forEach((child) => child.kill('SIGKILL'));
  rmSync(folder, { recursive: true });
});

async function serve(...args) {
  const { child, printed, waitFor } = launch(['serve', ...args], env);
  children.push(child);
  const [, url] = await waitFor(/listening on ([^,]+),/);
  return { child, url, greeting: printed.stdout };
}

it('takes a new user from the first start, through a crash, to a verdict and its audit record', async () => {
  const first = await serve();
  expect(first.greeting).toMatch(/idgate key create.*No issuer is trusted yet/s);
  const headers = {
    authorization: `Bearer ${run('key', 'create', 'desk').stdout.trim()}`,
    'content-type': 'application/json',
  };
  const arm = async (url, readerId) =>
    (await fetch(`${url}/v1/sessions`, { method: 'POST', headers, body: JSON.stringify({ readerId }) })).json();

  const out = join(folder, 'pier.json');
  expect(run('agent', 'enroll', 'pier', '--reader', 'g1', 'g2,g3', '--out', out).status).toBe(0);
  expect(parseAgentCredentials(readFileSync(out)).readerIds).toEqual(['g1', 'g2', 'g3']);
  expect(statSync(out).mode & 0o777).toBe(0o600);
  const refused = run('agent', 'enrol', 'other', '--reader', 'g1', '--out', `${out}.2`);
  expect(refused).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/^idgate: The reader g1 belongs to .*\n$/),
  });
  expect(existsSync(`${out}.2`)).toBe(false);
  const armed = await arm(first.url, 'g2');
  first.child.kill('SIGKILL');
  await once(first.child, 'exit');

  const specimens = join(folder, 'specimens');
  run('specimens', 'create', specimens);
  const { child, url } = await serve('--virtual', specimens, '--trust', join(specimens, 'trust'));
  const get = (id) => fetch(`${url}/v1/sessions/${id}`, { headers });
  expect(await (await get(armed.id)).json()).toEqual(armed);
  const { id } = await arm(url, 'virtual-1');
  child.stdin.write('present passport-genuine\n');
  expect((await (await get(`${id}?wait=20`)).json()).result.verdict).toBe('valid');

  expect(run('key', 'revoke', 'desk').status).toBe(0);
  expect((await get(id)).status).toBe(401);
  child.kill('SIGINT');
  expect(await once(child, 'exit')).toEqual([0, null]);
  const records = run('audit', 'export')
    .stdout.trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(records.filter(({ type }) => type === 'session.ended')).toMatchObject([{ id, verdict: 'valid' }]);
  expect(records.map(({ type }) => type)).toEqual(expect.arrayContaining(['agent.enrolled', 'api-key.revoked']));
}, 120_000);
