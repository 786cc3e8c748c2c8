// Gateways with stores of their own on one Redis, restarted one at a time while a reader keeps reading.
import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, it } from '@jest/globals';
import { enrolAgent, revokeAgent, rotateSecret, startGateway } from '#gateway';
import { MemoryBus, topicsFor } from '#messaging';
import { TrustStore } from '#pki';
import { ReaderAgent, VirtualReader } from '#reader-agent';
import { loadConfig, silentLogger as logger } from '#runtime';
import { openStores } from '#store';
import { PERSONAL, passport, pki, scan, slowChip } from '../../apps/gateway/src/testing/rig.js';
import { eventually } from '../../apps/gateway/src/testing/stores.js';
import { services, uniquePrefix } from '../support/services.js';

const [first, second, third] = [1, 2, 3].map(() => randomBytes(32).toString('hex'));
const trust = new TrustStore(pki.trust());
let env, bus, stops;

beforeEach(() => {
  const folder = mkdtempSync(join(tmpdir(), 'idgate-'));
  env = { ...services(), IDGATE_REDIS_PREFIX: uniquePrefix(), IDGATE_DATA_DIR: folder };
  [bus, stops] = [new MemoryBus(), [() => rmSync(folder, { recursive: true })]];
});
afterEach(async () => {
  for (const stop of stops.reverse()) await stop();
});

async function open(secret, ...former) {
  const config = loadConfig({ ...env, IDGATE_SECRET: secret, IDGATE_FORMER_SECRETS: former.join(',') });
  const stores = await openStores(config);
  stops.push(() => stores.close());
  return { config, stores };
}

async function gateway(...secrets) {
  const running = await startGateway({ ...(await open(...secrets)), bus, trust: () => trust, logger, http: false });
  stops.push(() => running.stop());
  return running;
}

async function connect(credentials, limits = {}) {
  const [reader, learnt] = [new VirtualReader(credentials.readerIds[0]), []];
  const options = { bus, topics: topicsFor('idgate'), credentials, logger, onGatewayKey: (key) => learnt.push(key) };
  const agent = new ReaderAgent({ ...options, readers: [reader], limits: { scanWaitMs: 10, ...limits } });
  stops.push(() => agent.stop());
  await agent.start();
  const read = (chip = passport.chip()) => reader.present(chip, scan).finally(() => reader.remove());
  return { reader, learnt, read };
}

const enrol = (stores, name) => enrolAgent(stores, { agentId: name, readerIds: [`${name}-1`] });
const rotate = async (...secrets) => rotateSecret((await open(...secrets)).stores);

it('rotates the secret with sessions running, and loses none', async () => {
  const { stores } = await open(first);
  let [a, b] = [await gateway(first), await gateway(first)];
  const [busy, slow, armed] = await Promise.all(
    ['busy', 'slow', 'armed'].map(async (name) => connect(await enrol(stores, name))),
  );
  const asleep = await enrol(stores, 'asleep');
  const outcomes = [];
  let reading = true;
  const loop = (async () => {
    while (reading) outcomes.push(await busy.read());
  })();
  stops.push(() => (reading = false));
  const oneMore = (count = outcomes.length) => eventually(() => expect(outcomes.length).toBeGreaterThan(count + 1));
  const restart = async (running, ...secrets) => {
    await running.stop();
    const next = await gateway(...secrets);
    await oneMore();
    return next;
  };
  const dataAt = async (running, { resultId }) => JSON.stringify((await running.result(resultId)).data);

  a = await restart(a, second, first);
  await expect(rotate(second, first)).rejects.toThrow(/lacks the new secret/);
  for (const outcome of outcomes.slice()) expect(await dataAt(b, outcome)).toMatch(PERSONAL);
  b = await restart(b, second, first);

  await a.sessions.arm({ readerId: 'armed-1', scan });
  const chip = slowChip();
  const midway = slow.read(chip);
  await chip.reached;
  const { succession, secretId } = await rotate(second, first);
  await oneMore();
  chip.release();
  expect((await midway).verdict).toBe('valid');
  expect((await armed.reader.present(passport.chip())).verdict).toBe('valid');
  expect(busy.learnt).toEqual([succession.publicKey]);
  expect(await dataAt(a, outcomes[0])).toMatch(PERSONAL);
  expect(await rotate(second, first)).toBeUndefined();
  await expect(rotate(first, second)).rejects.toThrow(/in use before/);
  await expect(open(first)).rejects.toThrow(/differs/);

  const underSecond = outcomes.at(-1);
  [a, b] = [await restart(a, third, second), await restart(b, third, second)];
  await rotate(third, second);
  await oneMore();
  reading = false;
  await loop;
  expect(outcomes.filter(({ verdict }) => verdict !== 'valid')).toEqual([]);
  expect(await dataAt(b, underSecond)).toMatch(PERSONAL);
  expect((await a.sessions.get(outcomes[0].resultId)).personalData).toBe('expired');
  expect((await (await connect(asleep)).read()).verdict).toBe('valid');

  const records = [];
  for await (const record of stores.audit.read()) records.push(record);
  expect(records.filter(({ type }) => type === 'secret.rotated')).toMatchObject([
    { secretId },
    { formerSecretId: secretId },
  ]);
}, 60_000);

it('has an agent take no command from a gateway with another secret, though that one knows the agent', async () => {
  const credentials = await enrol((await open(first)).stores, 'pier');
  const { publicKey } = await (await open(first)).stores.agents.find('pier');
  env.IDGATE_REDIS_PREFIX = uniquePrefix();
  await (await open(second)).stores.agents.enrol({ id: 'pier', publicKey, readerIds: ['pier-1'] });
  const other = await gateway(second);
  const { reader } = await connect(credentials, { gatewaySilenceMs: 500, restarts: 0 });
  const apdus = [];
  void reader.present({ transmit: (apdu) => (apdus.push(apdu), Buffer.of(0x90, 0)) }, scan);
  await eventually(async () => expect(await other.sessions.recent({ limit: 1 })).toMatchObject([{ state: 'ended' }]));
  expect(apdus).toEqual([]);
});

it('ends a running session at a gateway when another process revokes its agent', async () => {
  const { stores } = await open(first);
  await Promise.all([gateway(first), gateway(first)]);
  const chip = slowChip();
  const outcome = (await connect(await enrol(stores, 'pier'))).read(chip);
  await chip.reached;
  await revokeAgent(stores, 'pier');
  expect(await outcome).toMatchObject({ verdict: 'aborted', reason: 'agent-revoked' });
  chip.release();
});
