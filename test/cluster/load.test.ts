import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, it } from '@jest/globals';
import { loadConfig } from '#runtime';
import { connectRedis, openStores } from '#store';
import { launch } from '../support/command.js';
import { services, uniquePrefix } from '../support/services.js';
import { topicsUnder } from '../support/wiretap.js';

const SHORT = ['load', '--readers', '20', '--readers-per-agent', '10', '--every', '6', '--minutes', '0.1', '--json'];
const folder = mkdtempSync(join(tmpdir(), 'idgate-'));
const settings = (prefix: string) => ({
  ...{ ...services(), IDGATE_TOPIC_PREFIX: prefix, IDGATE_REDIS_PREFIX: prefix, IDGATE_DATA_DIR: folder },
  ...{ IDGATE_SECRET: randomBytes(32).toString('hex'), IDGATE_HTTP_PORT: '0' },
});

afterAll(() => rmSync(folder, { recursive: true }));

async function expectPass(args: string[], env: object) {
  const { status, stdout, stderr } = await launch([...SHORT, ...args], env).ended;
  expect({ status, stderr }).toMatchObject({ status: 0 });
  const report = JSON.parse(stdout);
  expect(report).toMatchObject({ passed: true, completed: 20, lost: 0, gateways: { sessions: 20 } });
  expect(Object.values(report.sizing).filter((value) => value === null)).toEqual([]);
}

it.concurrent(
  'leaves nothing on the servers of a real installation, and refuses its gateways',
  async () => {
    const env = settings(uniquePrefix().replace('test', 'real'));
    const refused = await launch(['load', '--gateway', 'http://127.0.0.1:1'], env).ended;
    expect(refused).toMatchObject({ status: 2, stderr: expect.stringContaining('only on a test cluster') });
    await expectPass([], env);
    const redis = await connectRedis(loadConfig(env).redisUrl!);
    expect(await redis.keys(`${env.IDGATE_REDIS_PREFIX}*`).finally(() => redis.disconnect())).toEqual([]);
    expect(await topicsUnder(env.IDGATE_TOPIC_PREFIX)).toEqual([]);
  },
  300_000,
);

it.concurrent(
  'loads the gateway of a test cluster, which then trusts none of its roots or agents, and serves the next run',
  async () => {
    const env = settings(uniquePrefix());
    const gateway = launch(['gateway'], env);
    const stores = await openStores(loadConfig(env));
    try {
      const [, url] = await gateway.waitFor(/"url":"([^"]+)".*ready/);
      await expectPass(['--gateway', url], env);
      expect((await stores.trust.latest()).material.anchors).toEqual([]);
      expect((await stores.agents.list()).map(({ revokedAt }) => typeof revokedAt)).toEqual(['string', 'string']);
      await expectPass(['--gateway', url], env);
    } finally {
      await Promise.all([gateway.stop(), stores.close()]);
    }
  },
  300_000,
);
