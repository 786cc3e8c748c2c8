// What version 0.1.0 wrote: a data folder, copied while `idgate serve` ran on it, an agent's credentials, and two
// specimens. The secret and keys in it were made for this test. Never write the file again with a later version.
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, expect, it, jest } from '@jest/globals';
import { startGateway } from '#gateway';
import { MemoryBus, parseAgentCredentials, topicsFor } from '#messaging';
import { ReaderAgent, VirtualReader } from '#reader-agent';
import { loadConfig, silentLogger as logger } from '#runtime';
import { openStores } from '#store';
import { prepareLocalReaders } from '../../apps/cli/src/commands/serve/readers.js';
import { loadSpecimens } from '../../apps/cli/src/commands/specimens/folder.js';
import { api } from '../support/deployment.js';

const { at, token, answers, files } = JSON.parse(readFileSync('test/e2e/first-release.json', 'utf8'));
const folder = mkdtempSync(join(tmpdir(), 'idgate-'));
const config = loadConfig({ IDGATE_DATA_DIR: join(folder, 'data'), IDGATE_HTTP_PORT: '0' });
const bus = new MemoryBus();
const stops = [];
let stores, url;
const get = (path) => api({ url, token }, path);

beforeAll(async () => {
  // Sessions and certificates expire, so the date is that of the copy.
  const timers = ['Timeout', 'Interval', 'Immediate'].flatMap((name) => [`set${name}`, `clear${name}`]);
  jest.useFakeTimers({
    now: new Date(at),
    doNotFake: [...timers, 'hrtime', 'nextTick', 'performance', 'queueMicrotask'],
  });
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true, mode: 0o700 });
    writeFileSync(join(folder, name), text, { encoding: name.includes('/contents/') ? 'base64' : 'utf8', mode: 0o600 });
  }
  stores = await openStores(config);
  const { store } = await stores.trust.latest();
  const gateway = await startGateway({ config, bus, stores, trust: () => store, logger });
  stops.push(
    () => stores.close(),
    () => gateway.stop(),
  );
  ({ url } = gateway);
});

afterAll(async () => {
  for (const stop of stops.reverse()) await stop();
  jest.useRealTimers();
  rmSync(folder, { recursive: true });
});

it.each(Object.keys(answers))('answers %s to its API key with all that the release did', async (path) => {
  expect(await get(path)).toMatchObject(answers[path]);
});

it('lets its agent answer its armed session, and finds its specimens valid under its trust', async () => {
  const specimens = await loadSpecimens(join(folder, 'specimens'));
  const [reader, topics] = [new VirtualReader('gate-1'), topicsFor(config.topicPrefix)];
  const credentials = parseAgentCredentials(readFileSync(join(folder, 'pier.json')));
  const agent = new ReaderAgent({ bus, topics, credentials, readers: [reader], logger });
  stops.push(() => agent.stop());
  await agent.start();

  const armed = answers['/v1/sessions'].sessions.find(({ state }) => state === 'armed');
  const shown = await reader.presentPhone(specimens.get('mdl-age').wallet());
  expect(shown).toMatchObject({ resultId: armed.id, verdict: 'valid' });
  const passport = specimens.get('passport-genuine');
  expect((await reader.present(passport.chip(), passport.scan)).verdict).toBe('valid');
});

it('gives `serve` back the reader that it had in the place where the folder was before', async () => {
  const agentOf = async () => (await get('/v1/readers/virtual-1')).agentId;
  const former = await agentOf();
  await prepareLocalReaders({ virtual: join(folder, 'specimens') }, { config, stores, bus, logger }, stops);
  expect(await agentOf()).not.toBe(former);
  const enrolled = (await get('/v1/agents')).agents.filter(({ revokedAt }) => !revokedAt);
  expect(enrolled.map(({ id }) => id).sort()).toEqual([await agentOf(), 'pier']);
});

it('goes on with its audit log, which verifies from the first record', async () => {
  const released = files['data/audit.jsonl']
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
  const report = await get('/v1/audit/verification');
  expect(report).toMatchObject({ status: 'whole', first: { seq: 1, time: released[0].time }, problems: [] });
  expect(report.records).toBeGreaterThan(released.at(-1).seq);
});
