import { randomUUID } from 'node:crypto';
import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, describe, expect, it, jest } from '@jest/globals';
import { MemoryBus } from '#messaging';
import { issuePassport } from '#specimens';
import { revokeAgent } from './credentials.js';
import { PERSONAL, passport, pki, scan, slowChip, startRig } from './testing/rig.js';
import { eventually } from './testing/stores.js';

let rig;
const start = async (...settings) => (rig = await startRig(...settings));
afterEach(async () => {
  jest.restoreAllMocks();
  await rig.stop();
});

const outcomes = () => rig.audited('session.ended');
const ended = async (id) => (await rig.gateway.sessions.get(id, { waitMs: 10_000 })).result;
const arm = (request = {}) => rig.gateway.sessions.arm({ readerId: 'gate-1', ...request });
const bodies = (messages) => messages.map(({ value }) => JSON.parse(value));
const QUICK = { leaseMs: 240 };

describe('a session that starts at the reader', () => {
  it('is audited, then published, then told to the agent, with personal data in none of these', async () => {
    const { reader, gateway, bus, topics, config, logs } = await start();
    const publish = jest.spyOn(bus, 'publish');
    const { resultId, verdict } = await reader.present(passport.chip(), scan);

    expect(verdict).toBe('valid');
    const sent = publish.mock.calls.filter(([topic]) => topic !== topics.uplink.name).slice(-3);
    expect(sent.map(([topic]) => topic)).toEqual(['idgate.audit', 'idgate.results', 'idgate.downlink.pier']);
    expect(await outcomes()).toEqual([JSON.parse(sent[0][1].value)]);
    expect(await outcomes()).toMatchObject([
      { id: resultId, verdict, readerId: 'gate-1', agentId: 'pier', origin: 'reader' },
    ]);
    expect(JSON.stringify((await gateway.result(resultId)).data)).toMatch(PERSONAL);

    const files = readdirSync(config.dataDir).map((name) => readFileSync(join(config.dataDir, name)));
    expect([...files, ...logs, ...sent.map(([, { value }]) => value)].join()).not.toMatch(PERSONAL);
  });

  it("uses its reader's profile, which a caller can override", async () => {
    const { reader, gateway } = await start({ IDGATE_READER_PROFILES: 'gate-1=tr-03135' });
    expect((await gateway.result((await reader.present(passport.chip(), scan)).resultId)).profile).toBe('tr-03135');
    reader.remove();
    const { id } = await arm({ profile: 'default' });
    await reader.present(passport.chip(), scan);
    expect(await ended(id)).toMatchObject({ verdict: 'valid', profile: 'default' });
  });

  it('will not start with a profile that does not exist', async () => {
    const { addGateway, config } = await start();
    await expect(addGateway({ config: { ...config, profile: 'constructor' } })).rejects.toThrow(
      /^IDGATE_PROFILE names/,
    );
  });

  it('ends unreadable-scan for a misread zone', async () => {
    const { reader } = await start();
    const outcome = await reader.present(passport.chip(), { kind: 'mrz', text: passport.mrz.slice(0, -30) });
    expect(outcome).toMatchObject({ verdict: 'aborted', reason: 'unreadable-scan' });
    expect(JSON.stringify(outcome)).not.toMatch(PERSONAL);
  });

  it('ends internal-error for an exception, whose message stays out of the log', async () => {
    const trust = new Proxy({}, { get: (_, name) => (name === 'snapshot' ? undefined : BigInt(passport.mrz)) });
    const { reader, logs } = await start({}, { trust: () => trust });
    expect(await reader.present(passport.chip(), scan)).toMatchObject({ reason: 'internal-error' });
    expect(await outcomes()).toMatchObject([{ reason: 'internal-error' }]);
    expect(logs.join()).toMatch(/"fault":\{"type":"SyntaxError"/);
    expect(logs.join()).not.toMatch(PERSONAL);
  });

  it('ends session-timeout when it takes too long', async () => {
    const { reader } = await start({ IDGATE_SESSION_TIMEOUT: '100ms' });
    const chip = slowChip();
    expect(await reader.present(chip, scan)).toMatchObject({ reason: 'session-timeout' });
    chip.release();
  });

  it('does not run again when another gateway is given its opening event', async () => {
    const { reader, watch, topics, gateway, addGateway, bus, logs } = await start();
    const uplink = await watch(topics.uplink);
    await reader.present(passport.chip(), scan);
    await gateway.stop();
    const second = await addGateway();
    const downlink = await watch(topics.downlink('pier'));
    await bus.publish(
      topics.uplink.name,
      uplink.find(({ headers }) => headers.ce_type === 'idgate.session.opened'),
    );
    await eventually(() => expect(logs.join()).toContain('delivered again'));
    expect(downlink).toEqual([]);
    expect(await second.sessions.recent({ limit: 9 })).toMatchObject([{ result: { verdict: 'valid' } }]);
    expect(await outcomes()).toHaveLength(1);
  });
});

describe('an armed session', () => {
  it('opens a chip that is already on the reader, with a CAN', async () => {
    const { reader } = await start();
    expect(await reader.present(passport.chip())).toMatchObject({ reason: 'password-required' });
    const { id } = await arm({ scan: { kind: 'can', text: passport.can } });
    expect(await ended(id)).toMatchObject({ id, verdict: 'valid' });
  });

  it("is not answered by another traveller's passport and scan", async () => {
    const { reader } = await start();
    const other = issuePassport(pki, { mrz: { documentNumber: 'OTHER0001' } });
    const { id } = await arm({ scan });
    const outcome = await reader.present(other.chip(), { kind: 'mrz', text: other.mrz });
    expect(outcome).toMatchObject({ resultId: id, verdict: 'aborted', reason: 'access-denied' });
  });

  it('does not fall back on the scan when a restart has lost its key', async () => {
    const { reader, gateway, stores, addGateway } = await start();
    const { id } = await arm({ scan });
    await gateway.stop();
    await stores.close();
    await addGateway();
    expect(await reader.present(passport.chip(), scan)).toMatchObject({ resultId: id, reason: 'gateway-lost' });
  });

  it('expires as no-document, and frees its reader', async () => {
    await start({ IDGATE_ARMED_TTL: '200ms' }, QUICK);
    const { id } = await arm();
    await expect(arm()).rejects.toMatchObject({ code: 'reader-armed', extensions: { sessionId: id } });
    expect(await ended(id)).toMatchObject({ verdict: 'aborted', reason: 'no-document' });
    expect(await outcomes()).toMatchObject([{ id, reason: 'no-document' }]);
    await expect(arm()).resolves.toMatchObject({ state: 'armed' });
  });

  it('is cancelled from another instance while it is being read', async () => {
    const { reader, addGateway } = await start();
    const other = await addGateway({ bus: new MemoryBus() });
    const { id } = await arm({ scan });
    const chip = slowChip();
    const outcome = reader.present(chip);
    await chip.reached;
    await Promise.all([other.sessions.cancel(id), other.sessions.cancel(id)]);
    expect(await outcome).toMatchObject({ resultId: id, reason: 'cancelled' });
    chip.release();
    expect(await outcomes()).toMatchObject([{ id, reason: 'cancelled' }]);
  });

  it('has one outcome when a cancellation meets the verdict in the audit log', async () => {
    const { reader, gateway, stores } = await start();
    const { id } = await arm({ scan });
    const appendOnce = stores.audit.appendOnce.bind(stores.audit);
    let cancelled;
    jest.spyOn(stores.audit, 'appendOnce').mockImplementationOnce(async (record) => {
      const standing = await appendOnce(record);
      cancelled = await gateway.sessions.cancel(id).catch(({ code }) => code);
      return standing;
    });
    expect(await reader.present(passport.chip())).toMatchObject({ verdict: 'valid' });
    expect(cancelled).toBe('session-ended');
    expect(await gateway.sessions.get(id)).toMatchObject({ personalData: 'included' });
    expect(await outcomes()).toMatchObject([{ verdict: 'valid' }]);
  });
});

describe('when something fails', () => {
  function failTopic(name) {
    const publish = rig.bus.publish.bind(rig.bus);
    return jest
      .spyOn(rig.bus, 'publish')
      .mockImplementation((topic, message) =>
        topic === name ? Promise.reject(new Error('down')) : publish(topic, message),
      );
  }

  it('gives no verdict without the audit log, and audits that once the log is back', async () => {
    const { reader, stores, gateway, watch, topics } = await start({}, QUICK);
    const results = await watch(topics.results);
    const failing = jest.spyOn(stores.audit, 'appendOnce').mockRejectedValue(new Error('disk full'));
    const { resultId, reason } = await reader.present(passport.chip(), scan);
    expect(reason).toBe('internal-error');
    expect([(await gateway.sessions.get(resultId)).result, results]).toEqual([undefined, []]);
    failing.mockRestore();
    expect(await ended(resultId)).toMatchObject({ verdict: 'aborted' });
    expect(await outcomes()).toMatchObject([{ id: resultId, verdict: 'aborted' }]);
  });

  it('holds an audited verdict back until the audit topic has it', async () => {
    const { reader, gateway, watch, topics } = await start({}, QUICK);
    const published = await watch(topics.audit);
    const failing = failTopic('idgate.audit');
    const { resultId, reason } = await reader.present(passport.chip(), scan);
    expect([reason, (await gateway.sessions.get(resultId)).result]).toEqual(['internal-error', undefined]);
    failing.mockRestore();
    expect(await ended(resultId)).toMatchObject({ verdict: 'valid' });
    expect(await outcomes()).toEqual(bodies(published).slice(0, 1));
  });

  it('publishes a result later when the results topic is down', async () => {
    const { reader, watch, topics } = await start({}, QUICK);
    const results = await watch(topics.results);
    const failing = failTopic('idgate.results');
    const { resultId, verdict } = await reader.present(passport.chip(), scan);
    failing.mockRestore();
    await eventually(() => expect(bodies(results)).toMatchObject([{ id: resultId, verdict: 'valid' }]));
    expect(verdict).toBe('valid');
  });

  it('audits a session that opened while the store was down', async () => {
    const { reader, stores } = await start({}, QUICK);
    const { sessions } = await stores.openLive();
    jest.spyOn(Object.getPrototypeOf(sessions), 'open').mockRejectedValueOnce(new Error('down'));
    const { resultId } = await reader.present(passport.chip(), scan);
    await eventually(async () => expect(await outcomes()).toMatchObject([{ id: resultId, reason: 'internal-error' }]));
  });

  it("ends a dead gateway's session once, and leaves a slow one of a living gateway alone", async () => {
    const { stores, reader, addGateway } = await start({}, { leaseMs: 800 });
    await addGateway({ bus: new MemoryBus() });
    const chip = slowChip();
    const outcome = reader.present(chip, scan);
    await chip.reached;
    const session = { id: randomUUID(), readerId: 'gate-2', agentId: 'pier', profile: 'default' };
    await (await stores.openLive()).sessions.open({ id: randomUUID(), session, leaseMs: 1000 });
    expect(await ended(session.id)).toMatchObject({ reason: 'gateway-lost' });
    chip.release();
    await outcome;
    expect(await outcomes()).toMatchObject([{ id: session.id }, { verdict: 'valid' }]);
  });
});

describe('stopping', () => {
  it('lets a running session finish', async () => {
    const { reader, gateway } = await start();
    const chip = slowChip();
    const outcome = reader.present(chip, scan);
    await chip.reached;
    const stopped = gateway.stop();
    await sleep(50);
    chip.release();
    await stopped;
    expect(await outcome).toMatchObject({ verdict: 'valid' });
  });

  it('ends a session that outlasts the drain as gateway-lost', async () => {
    const { reader, gateway } = await start({}, { drainMs: 20 });
    const chip = slowChip();
    void reader.present(chip, scan);
    await chip.reached;
    await gateway.stop();
    chip.release();
    expect(await outcomes()).toMatchObject([{ reason: 'gateway-lost' }]);
  });
});

it('audits dropped events, and a flood of one kind neither fills the log nor hides another', async () => {
  const { bus, topics, stores, reader, gateway, audited } = await start();
  for (let i = 0; i < 500; i++)
    await bus.publish(topics.uplink.name, { key: 'k', headers: {}, value: Buffer.from('junk') });
  await revokeAgent(stores, 'pier');
  void reader.present(passport.chip(), scan);
  await eventually(async () =>
    expect(await audited('event.dropped')).toContainEqual(
      expect.objectContaining({ cause: 'not-enrolled', agentId: 'pier' }),
    ),
  );
  await gateway.stop();
  expect((await audited('event.dropped')).filter(({ cause }) => cause === 'malformed')).toHaveLength(10);
  expect(await audited('event.dropped.more')).toMatchObject([{ cause: 'malformed', count: 490 }]);
  expect(await outcomes()).toEqual([]);
});
