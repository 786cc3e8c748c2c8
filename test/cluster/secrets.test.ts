// A PIN between two gateways that share nothing but Redis and the secret.
import { randomBytes, randomUUID } from 'node:crypto';
import { afterAll, beforeAll, expect, it } from '@jest/globals';
import { MemoryBus } from '#messaging';
import { openStores } from '#store';
import { scenario, startCardRig } from '../support/card-rig.js';
import { services } from '../support/services.js';

const [PIN, WRONG] = ['123456', '918273'];
const prefix = `test-${randomUUID()}`;
let rig, stores, other;

beforeAll(async () => {
  const env = { IDGATE_REDIS_URL: services().IDGATE_REDIS_URL, IDGATE_REDIS_PREFIX: prefix };
  rig = await startCardRig({ ...env, IDGATE_SECRET: randomBytes(32).toString('hex') }, { drainMs: 1 });
  stores = await openStores(rig.config);
  other = await rig.addGateway({ bus: new MemoryBus(), stores });
});

afterAll(async () => {
  await rig.stop();
  await stores.redis.del(await stores.redis.keys(`${prefix}:*`));
  await stores.close();
});

it('takes one of the same answer given at both, and Redis sees no PIN', async () => {
  const monitor = await stores.redis.monitor();
  const seen = [];
  monitor.on('monitor', (_time, args) => seen.push(args.join(' ')));
  const { chip, session } = await rig.begin('eid-genuine');
  const answers = await Promise.all([other, rig.gateway, other].map(({ url }) => rig.answer(session, WRONG, { url })));
  expect([answers.map(({ status }) => status).sort(), chip.pinAttempts]).toEqual([[200, 409, 409], 1]);
  const next = answers.find(({ needs }) => needs);
  expect((await rig.answer(next, PIN, other)).result.verdict).toBe('valid');
  monitor.disconnect();
  expect(seen.join()).toContain('handoff-reply');
  expect(seen.join()).not.toMatch(new RegExp(`\\b(${WRONG}|${PIN})\\b`));
});

it('tries once a PIN that was given in advance at the other, also when the reading gateway is replaced', async () => {
  rig.reader.remove();
  const { id } = await rig.call('/v1/sessions', { readerId: 'gate-1', eid: {}, pin: WRONG }, other);
  const { chip } = scenario('eid-genuine').present();
  void rig.reader.present(chip);
  const session = await rig.call(`/v1/sessions/${id}?wait=60`, undefined, other);
  expect([session.needs.cause, chip.pinAttempts]).toEqual(['wrong', 1]);

  await rig.gateway.stop();
  await rig.addGateway();
  expect((await rig.answer(session, WRONG, other)).status).toBe(409);
  rig.reader.remove();
  const again = await rig.call('/v1/sessions', { readerId: 'gate-1', eid: {} }, other);
  void rig.reader.present(chip);
  const asked = await rig.call(`/v1/sessions/${again.id}?wait=60`, undefined, other);
  expect([asked.needs.triesLeft, chip.pinAttempts]).toEqual([2, 1]);
});
