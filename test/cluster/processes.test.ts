// Gateways, agents and the demo, coming and going on one cluster.
import { afterAll, beforeAll, expect, it } from '@jest/globals';
import { loadConfig } from '#runtime';
import { MDOC_SCENARIO_NAMES, SCENARIO_NAMES, SERVER_SCENARIO_NAMES, cardScenarioSets } from '#specimens';
import { connectRedis } from '#store';
import { until } from '../../libs/messaging/src/testing/until.js';
import { type Cluster, startCluster } from '../support/cluster-deployment.js';
import { jsonLines, succeed } from '../support/command.js';
import { READERS, api, present } from '../support/deployment.js';
import { topicsUnder } from '../support/wiretap.js';

let cluster: Cluster;

beforeAll(async () => void (cluster = await startCluster()), 90_000);
afterAll(() => cluster?.stop());

const verdictsAtEveryReader = async () =>
  (await Promise.all(READERS.map((id) => present(cluster, 'passport-genuine', id)))).map(({ verdict }) => verdict);

it("runs the demo with a real gateway's settings, which notices nothing, and leaves nothing behind", async () => {
  const before = [await cluster.audit(), await topicsUnder(cluster.prefix)];
  const results = jsonLines(await succeed(['demo', '--once', '--json'], { ...cluster.env, IDGATE_DATA_DIR: '' }));
  expect(results.map(({ scenario }) => scenario)).toEqual([
    ...SCENARIO_NAMES,
    ...MDOC_SCENARIO_NAMES,
    ...SERVER_SCENARIO_NAMES,
    ...cardScenarioSets(new Date()).flatMap(({ scenarios }) => scenarios.map(({ name }) => name)),
  ]);
  expect([await cluster.audit(), await topicsUnder(cluster.prefix)]).toEqual(before);
  const redis = await connectRedis(loadConfig(cluster.env).redisUrl!);
  expect(await redis.keys(`${cluster.prefix}.*`).finally(() => redis.disconnect())).toEqual([]);
}, 60_000);

it('serves the next passport after garbage on the uplink', async () => {
  await cluster.bus.publish(cluster.topics.uplink.name, { key: 'gate-1', headers: {}, value: Buffer.of(0xff) });
  expect((await present(cluster, 'passport-genuine')).verdict).toBe('valid');
  expect(await cluster.audit()).toContainEqual(expect.objectContaining({ type: 'event.dropped', cause: 'malformed' }));
});

it.each(['SIGTERM', 'SIGKILL'] as const)(
  'verifies every passport while a second gateway joins, and after %s ends it',
  async (signal) => {
    const second = await cluster.addGateway();
    expect(await verdictsAtEveryReader()).toEqual(READERS.map(() => 'valid'));
    expect((await second.stop(signal)).status).toBe(signal === 'SIGTERM' ? 0 : null);
    expect(await verdictsAtEveryReader()).toEqual(READERS.map(() => 'valid'));
  },
  90_000,
);

it('runs one gateway as two workers, with the metrics of both, and replaces one that dies', async () => {
  const second = await cluster.addGateway({ IDGATE_WORKERS: '2' });
  const readyPids = () => [...second.printed.stderr.matchAll(/"pid":(\d+).*is ready/g)].map(([, pid]) => Number(pid));
  const ready = async () => (await (await fetch(`${second.url}/metrics`)).text()).match(/^idgate_ready\{.*/gm)?.sort();
  await until(() => readyPids().length === 2);
  expect(await ready()).toEqual(['idgate_ready{worker="1"} 1', 'idgate_ready{worker="2"} 1']);
  expect(await verdictsAtEveryReader()).toEqual(READERS.map(() => 'valid'));

  process.kill(readyPids()[0], 'SIGKILL');
  await until(() => readyPids().length === 3);
  expect([(await ready()).length, (await second.stop()).status]).toEqual([2, 0]);
}, 90_000);

it('ends the session of a killed agent `reader-lost`, and serves the agent that replaces it', async () => {
  const latest = async () => (await api(cluster, '/v1/sessions?readerId=gate-1&limit=1')).sessions[0];
  cluster.type('present silent');
  const { id } = await until(async () => ((session) => session.state === 'reading' && session)(await latest()));
  await cluster.agent.stop('SIGKILL');
  expect((await api(cluster, `/v1/sessions/${id}?wait=30`)).result.reason).toBe('reader-lost');

  const agent = await cluster.addAgent('--every', '60');
  await agent.waitFor(/gate-1 {2}VALID/);
  expect((await agent.stop()).status).toBe(0);
  await until(async () => (await api(cluster, '/v1/readers')).readers.every(({ state }) => state === 'offline'));
}, 90_000);
