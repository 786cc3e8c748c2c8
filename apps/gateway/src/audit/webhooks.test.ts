import { once } from 'node:events';
import { createServer } from 'node:http';
import { afterEach, expect, it, jest } from '@jest/globals';
import { Webhook } from 'standardwebhooks';
import { Secret, loadConfig, silentLogger } from '#runtime';
import { openStores } from '#store';
import { auditLogIn } from '../../../../libs/store/src/audit/open.js';
import { temporaryStores } from '../testing/stores.js';
import { auditRecord } from './records.js';
import { Relay } from './relay.js';
import { signWebhook, webhooks } from './webhooks.js';

const [SECRET, FORMER] = [1, 2].map((n) => `whsec_${Buffer.alloc(32, n).toString('base64')}`);
const cleanups = [];
afterEach(async () => {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
});

async function setUp({ env = {}, prefix = '' } = {}) {
  const received = [];
  const receiver = { answer: () => [204] };
  const server = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray()).toString();
    received.push({ id: request.headers['webhook-id'], method: request.method, headers: request.headers, body });
    response.writeHead(...receiver.answer(request.headers['webhook-id'])).end();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const url = `${prefix}http://me:pw@127.0.0.1:${server.address().port}/hook`;
  const place = await temporaryStores({
    IDGATE_WEBHOOK_URLS: url,
    IDGATE_WEBHOOK_SECRET: `${SECRET},${FORMER}`,
    ...env,
  });
  cleanups.push(place.remove, () => server.close());

  const clock = { now: Date.now() };
  const auditor = {
    ensurePublished: jest.fn(async () => undefined),
    write: (record) => place.stores.audit.append(record),
  };
  async function newRelay(stores = place.stores) {
    const [destination] = webhooks(place.config, auditor, stores.audit.keys);
    const relay = new Relay(
      stores.audit,
      (await stores.openLive()).deliveries,
      destination,
      silentLogger,
      () => clock.now,
    );
    await relay.prepare();
    return relay;
  }
  const end = (id, fields = {}) =>
    place.stores.audit.append(auditRecord('session.ended', { id, verdict: 'valid', ...fields }));
  const take = () =>
    received
      .splice(0)
      .map(({ id }) => id)
      .sort();
  return { ...place, received, receiver, clock, auditor, newRelay, end, take };
}

it("signs as the specification's own library does", () => {
  const expected = new Webhook(SECRET).sign('msg_1', new Date(1_614_265_330_000), '{"name":"Zoë"}');
  expect(signWebhook([new Secret(SECRET)], 'msg_1', '1614265330', '{"name":"Zoë"}')).toBe(expected);
});

it('sends each new result once between two gateways, signed with each secret, and without its pseudonym', async () => {
  const { stores, newRelay, end, received } = await setUp();
  await end('before');
  const relays = [await newRelay(), await newRelay()];
  const { time } = await end('a', { readerId: 'gate-1', pseudonym: 'f00d' });
  await end('specimen', { demo: true });
  await stores.audit.append(auditRecord('agent.revoked', {}));
  await stores.audit.checkpoint();
  await Promise.all([...relays, ...relays].map((relay) => relay.run()));

  expect(received).toMatchObject([{ id: 'a', method: 'POST', headers: { authorization: 'Basic bWU6cHc=' } }]);
  const [{ body, headers }] = received;
  const data = { id: 'a', readerId: 'gate-1', verdict: 'valid' };
  for (const secret of [SECRET, FORMER]) {
    expect(new Webhook(secret).verify(body, headers)).toEqual({
      version: 1,
      type: 'session.ended',
      timestamp: time,
      data,
    });
  }
});

it('backs off, honours Retry-After, holds up no other result, and goes on after a restart', async () => {
  const { stores, config, newRelay, end, receiver, clock, take } = await setUp();
  const relay = await newRelay();
  const after = async (ms) => ((clock.now += ms), await relay.run(), take());
  receiver.answer = (id) => (id === 'a' ? [302, { location: '/elsewhere' }] : [200]);
  await end('a');
  expect(await after(0)).toEqual(['a']);
  await end('b');
  expect([await after(900), await after(400), await after(1900)]).toEqual([['b'], ['a'], []]);
  receiver.answer = () => [429, { 'retry-after': '60' }];
  expect([await after(700), await after(59_000)]).toEqual([['a'], []]);

  await end('c');
  await stores.close();
  const reopened = await openStores(config);
  cleanups.push(() => reopened.close());
  receiver.answer = () => [200];
  clock.now += 2000;
  await (await newRelay(reopened)).run();
  expect(take()).toEqual(['a', 'c']);
});

it('keeps a backlog in the log while the receiver is down, and loses none of it', async () => {
  const { newRelay, end, receiver, clock, take } = await setUp();
  const relay = await newRelay();
  const ids = Array.from({ length: 70 }, (_, i) => String(100 + i));
  await Promise.all(ids.map((id) => end(id)));
  receiver.answer = () => [500];
  await relay.run();
  expect(take()).toHaveLength(64);
  receiver.answer = () => [200];
  clock.now += 2000;
  await relay.run();
  expect(take()).toEqual(ids);
});

it('takes over from a gateway that died while sending', async () => {
  const { newRelay, end, auditor, clock, take } = await setUp();
  const [dying, other] = [await newRelay(), await newRelay()];
  await end('a');
  await new Promise((reached) => {
    auditor.ensurePublished.mockImplementationOnce(() => new Promise(() => reached(undefined)));
    void dying.run();
  });
  await other.run();
  expect(take()).toEqual([]);
  clock.now += 30_000;
  await other.run();
  expect(take()).toEqual(['a']);
});

it('sends nothing that the audit topic lacks, and audits what it gives up on', async () => {
  const { newRelay, end, auditor, receiver, clock, take, audited } = await setUp({
    env: { IDGATE_WEBHOOK_GIVE_UP: '1h' },
  });
  const relay = await newRelay();
  auditor.ensurePublished.mockRejectedValueOnce(new Error('No broker'));
  await end('held');
  await relay.run();
  receiver.answer = (id) => [id === 'old' ? 400 : 200];
  await end('old', { time: new Date(Date.now() - 7_200_000).toISOString() });
  await relay.run();
  expect(take()).toEqual(['old']);
  expect(await audited('webhook.abandoned')).toMatchObject([{ resultId: 'old', attempts: 1 }]);
  clock.now += 3_600_000;
  await relay.run();
  expect(take()).toEqual(['held']);
});

it('signs no result that was put into the store without the secret', async () => {
  const { newRelay, end, take, config } = await setUp();
  const relay = await newRelay();
  await auditLogIn(config).append(auditRecord('session.ended', { id: 'forged', verdict: 'valid' }));
  await end('real');
  await relay.run();
  expect(take()).toEqual(['real']);
});

it("sends a group's receiver nothing of other groups", async () => {
  const { newRelay, end, take } = await setUp({ prefix: 'lh=' });
  const relay = await newRelay();
  await Promise.all([end('a', { group: 'lh' }), end('b', { group: 'ba' }), end('c')]);
  await relay.run();
  expect(take()).toEqual(['a']);
});

it('reads its settings as people write them, and never quotes them', () => {
  const load = (urls, secret = SECRET) => loadConfig({ IDGATE_WEBHOOK_URLS: urls, IDGATE_WEBHOOK_SECRET: secret });
  const { webhookUrls } = load('https://a.test/x?ids=1,2,lh+ba=HTTPS://b.test/ ;\r\n"https://c.test/",');
  expect(webhookUrls.map(({ url, groups }) => [url.reveal(), groups])).toEqual([
    ['https://a.test/x?ids=1,2', undefined],
    ['https://b.test/', ['lh', 'ba']],
    ['https://c.test/', undefined],
  ]);
  expect(() => load('https://a.test/', '')).toThrow('IDGATE_WEBHOOK_URLS needs IDGATE_WEBHOOK_SECRET');
  expect(() => load('https://a.test/', 'hunter2')).toThrow(/^IDGATE_WEBHOOK_SECRET must be whsec_(?!.*hunter2)/);
  expect(() => load('a.test/hunter2')).toThrow(/^IDGATE_WEBHOOK_URLS must be(?!.*hunter2)/);
});
