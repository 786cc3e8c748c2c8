// `idgate reader-agent` and `idgate doctor` at a gate, on real Kafka and Redis.
import { readFileSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, expect, it } from '@jest/globals';
import { until } from '../../libs/messaging/src/testing/until.js';
import { type Cluster, startCluster } from '../support/cluster-deployment.js';
import { launch, succeed } from '../support/command.js';
import { brokers, freePort } from '../support/services.js';

let cluster: Cluster;
const at = (name: string) => join(dirname(cluster.env.IDGATE_DATA_DIR), name);

beforeAll(async () => {
  cluster = await startCluster();
  await succeed(['agent', 'enrol', 'hall', '--reader', 'hall-1', '--out', at('hall.json')], cluster.env);
}, 90_000);
afterAll(() => cluster?.stop());

it('is out of service before its broker is there and while its cable is out, and then reads', async () => {
  const port = await freePort();
  const [host, brokerPort] = brokers()[0].split(':');
  const door = createServer((near) => {
    const far = connect(Number(brokerPort), host);
    near
      .on('error', () => far.destroy())
      .pipe(far.on('error', () => near.destroy()))
      .pipe(near);
  });
  writeFileSync(at('gate.sh'), `#!/bin/sh\necho "$1" >> ${at('told')}\n`, { mode: 0o755 });
  writeFileSync(at('told'), '');
  const told = () => readFileSync(at('told'), 'utf8').trim().split('\n');
  const last = (event: string) => until(() => told().at(-1) === event, 60_000);
  const flags = ['--credentials', at('hall.json'), '--virtual', at('specimens'), '--hook', at('gate.sh')];
  const agent = launch(['reader-agent', ...flags], {
    IDGATE_KAFKA_BROKERS: `127.0.0.1:${port}`,
    IDGATE_TOPIC_PREFIX: cluster.prefix,
    NODE_OPTIONS: '--import ./test/support/pulled-cable.js',
  });
  try {
    await agent.waitFor(/No Kafka broker answers.*Trying again/);
    door.listen(port, '127.0.0.1');
    await last('ready');
    agent.child.kill('SIGUSR2');
    await agent.waitFor(/ready.*hall-1 {2}OUT OF SERVICE {2}The broker cannot be reached/s);
    agent.child.kill('SIGUSR2');
    await until(() => told().length === 4, 60_000);
    agent.child.stdin.write('present passport-genuine\n');
    await last('valid');
  } finally {
    await agent.stop();
    door.close();
  }
  expect(told().slice(0, 4)).toEqual(['out-of-service', 'ready', 'out-of-service', 'ready']);
  expect(told().slice(-2)).toEqual(['valid', 'out-of-service']);
  expect(agent.printed.stderr).toContain('hall-1  reading: chip authentication');
  expect(agent.printed.stdout).toMatch(/^hall-1 {2}VALID +[\w-]{36}\n$/);
}, 150_000);

it('has a doctor who finds all well, and then each thing that is not', async () => {
  const examine = async (env = {}, gateway = cluster.url) => {
    const flags = ['--no-readers', '--credentials', at('hall.json'), '--gateway', gateway, '--json'];
    const { status, stdout } = await launch(['doctor', ...flags], { ...cluster.env, ...env }).ended;
    const { findings } = JSON.parse(stdout);
    const named = (wanted) => findings.filter((each) => each.status === wanted).map(({ check }) => check);
    expect(findings.filter((each) => each.status === 'failed' && !each.remedy)).toEqual([]);
    return { status, ok: named('ok'), failed: named('failed') };
  };
  const all = ['settings', 'broker', 'gateway', 'store', 'enrolment', 'clock', 'trust'];
  expect(await examine()).toEqual({ status: 0, ok: all, failed: [] });

  await succeed(['agent', 'revoke', 'hall'], cluster.env);
  const closed = `127.0.0.1:${await freePort()}`;
  expect(
    await Promise.all([
      examine(),
      examine({ IDGATE_SECRET: 'f'.repeat(64) }),
      examine({ IDGATE_KAFKA_BROKERS: closed, IDGATE_REDIS_URL: `redis://${closed}` }, `http://${closed}`),
    ]),
  ).toMatchObject([
    { status: 1, failed: ['enrolment'] },
    { status: 1, failed: ['store'] },
    { status: 1, failed: ['broker', 'gateway', 'store'] },
  ]);
}, 90_000);
