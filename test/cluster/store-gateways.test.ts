// Two gateways that share nothing but Redis and the secret.
import { randomBytes, randomUUID } from 'node:crypto';
import { afterAll, beforeAll, expect, it } from '@jest/globals';
import { MemoryBus } from '#messaging';
import { openStores } from '#store';
import { PERSONAL, passport, scan, slowChip, startRig } from '../../apps/gateway/src/testing/rig.js';

if (!process.env.IDGATE_REDIS_URL) {
  throw new Error('The cluster tests need IDGATE_REDIS_URL');
}

const prefix = `test-${randomUUID()}`;
let rig, stores, other;

beforeAll(async () => {
  const { IDGATE_REDIS_URL } = process.env;
  rig = await startRig({
    IDGATE_REDIS_URL,
    IDGATE_REDIS_PREFIX: prefix,
    IDGATE_SECRET: randomBytes(32).toString('hex'),
  });
  stores = await openStores(rig.config);
  other = await rig.addGateway({ bus: new MemoryBus(), stores });
});

afterAll(async () => {
  await rig.stop();
  await stores.redis.del(await stores.redis.keys(`${prefix}:*`));
  await stores.close();
});

it('reads at one instance what was armed, and is awaited, at the other', async () => {
  const { id } = await other.sessions.arm({ readerId: 'gate-1', scan });
  const waiting = other.sessions.get(id, { waitMs: 60_000 });
  await rig.reader.present(passport.chip());
  const { result } = await waiting;
  expect(result.verdict).toBe('valid');
  expect(JSON.stringify(result.data)).toMatch(PERSONAL);
  expect((await stores.redis.mget(await stores.redis.keys(`${prefix}:*`))).join()).not.toMatch(PERSONAL);
});

it('gives one outcome, the same everywhere, whenever a cancellation comes', async () => {
  const reasons = new Set();
  for (let delay = 0; delay < 120; delay += 6) {
    rig.reader.remove();
    const { id } = await other.sessions.arm({ readerId: 'gate-1', scan });
    const chip = slowChip();
    const told = rig.reader.present(chip, scan);
    await chip.reached;
    setTimeout(chip.release, delay === 0 ? 200 : 0);
    await new Promise((resolve) => setTimeout(resolve, delay));
    await other.sessions.cancel(id).catch(({ code }) => expect(code).toBe('session-ended'));
    const { verdict, reason } = await told;
    expect((await rig.audited('session.ended')).filter((record) => record.id === id)).toMatchObject([{ verdict }]);
    expect((await other.result(id)).verdict).toBe(verdict);
    reasons.add(reason);
  }
  expect(reasons).toContain('cancelled');
});
