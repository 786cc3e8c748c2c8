import { randomBytes, randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { expect, it } from '@jest/globals';
import { Secret, loadConfig } from '#runtime';
import { connectRedis, openTrustSnapshots } from '#store';
import { cleanups, scratch } from '../../apps/trust-sync/src/testing/rig.js';
import { daysFrom } from '../../libs/pki/src/lists/testing/builders.js';
import { distrusting, snapshotContract, until } from '../../libs/store/src/trust/testing/contract.js';
import { idgate, killContract, listening, revocationWorld } from '../support/trust-processes.js';

const url = process.env.IDGATE_REDIS_URL;
if (!url) {
  throw new Error('The cluster tests need IDGATE_REDIS_URL');
}

/** A prefix of its own, so that a wipe takes nothing from others. */
function newPrefix() {
  const prefix = `test-${randomUUID()}`;
  const connecting = connectRedis(new Secret(url));
  const wipe = async (keys = '*') => {
    const redis = await connecting;
    await redis.del(prefix, ...(await redis.keys(`${prefix}:${keys}`)));
  };
  cleanups.push(async () => {
    await wipe();
    (await connecting).disconnect();
  });
  const env = { IDGATE_REDIS_URL: url, IDGATE_REDIS_PREFIX: prefix, IDGATE_SECRET: randomBytes(32).toString('hex') };
  return { prefix, connecting, wipe, env };
}

async function newPlace() {
  const { folder } = scratch();
  const { prefix, connecting, wipe, env } = newPrefix();
  const redis = await connecting;
  const opened = [];
  const remove = () => Promise.all(opened.map((snapshots) => snapshots.settled()));
  cleanups.push(remove);
  return {
    async open({ alone = false, more = {} } = {}) {
      const config = loadConfig({ ...env, IDGATE_DATA_DIR: join(folder, alone ? randomUUID() : 'data'), ...more });
      opened.push(openTrustSnapshots(config, redis));
      return opened.at(-1);
    },
    wipe,
    contents: async () => (await redis.hkeys(`${prefix}:trust`)).filter((field) => field.startsWith('content:')).length,
    remove,
  };
}

snapshotContract(newPlace);
killContract(() => newPrefix().env);

it('is restored from the data folder, but never into another store', async () => {
  const place = await newPlace();
  const { number } = await (await place.open()).update(distrusting('A'));
  await place.wipe();
  expect((await (await place.open({ more: newPrefix().env })).latest()).number).toBe(0);
  await (await place.open()).latest();
  expect(await (await place.open({ alone: true })).latest()).toMatchObject({ number, material: { distrusted: ['A'] } });
});

it('turns a valid passport invalid once its signer is on the CRL, and keeps that through a wipe', async () => {
  const { wipe, env: redisEnv } = newPrefix();
  const { pki, files, env, gateway, verify } = await revocationWorld('gateway', redisEnv);
  expect((await verify()).verdict).toBe('indeterminate');

  const workerEnv = { ...env, IDGATE_DATA_DIR: scratch().folder, IDGATE_TRUST_CRL_INTERVAL: '1s' };
  const workers = await Promise.all([1, 2].map(() => listening('trust-sync', workerEnv)));
  await until(async () => (await verify()).revocation === 'passed');
  const before = await verify();

  const clean = files['/ut.crl'];
  files['/ut.crl'] = pki.crl({ revoked: [pki.signer], thisUpdate: daysFrom(pki.at, -0.5), number: 2 });
  await until(async () => (await verify()).verdict !== 'valid');
  const after = await verify();
  expect([before.verdict, after.verdict, after.revocation]).toEqual(['valid', 'invalid', 'failed']);
  expect(after.trustSnapshot).toBeGreaterThan(before.trustSnapshot);
  expect((await idgate(['trust', 'status', '--json'], env)).json().kept).toHaveLength(3);
  expect(await Promise.all(workers.map(({ kill }) => kill('SIGTERM')))).toEqual([
    [0, null],
    [0, null],
  ]);

  // API keys are spared, so that the gateway can still be asked.
  await wipe('trust*');
  expect(await verify()).toMatchObject({ verdict: 'invalid' });
  await gateway.kill('SIGTERM');
  await wipe();
  files['/ut.crl'] = clean;
  const { snapshot, sources } = (await idgate(['trust', 'sync', '--json'], workerEnv)).json();
  expect(snapshot).toBe(after.trustSnapshot);
  expect(sources).toMatchObject([{ state: 'refused', problems: [{ code: 'older' }] }, { state: 'ok' }]);
}, 60_000);
