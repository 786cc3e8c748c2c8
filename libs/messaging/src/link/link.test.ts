import { randomBytes, randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, describe, expect, it } from '@jest/globals';
import type { AgentCredentials } from '../credentials.js';
import { encodeLinkEvent } from '../events/envelope.js';
import { offerKey } from '../seal/handshake.js';
import { generateIdentity, signingKey } from '../seal/identity.js';
import { startGatewayEnd } from '../testing/linked.js';
import { type Tapped, withData } from '../testing/tapped-bus.js';
import { until } from '../testing/until.js';
import { AgentLink } from './agent-link.js';
import type { Relay } from './agent-session.js';
import { GatewayLink } from './gateway-link.js';
import type { LinkLimits } from './limits.js';

const scan = { kind: 'can', text: '123456' } as const;
const outcome = { resultId: 'r', verdict: 'valid' } as const;
const batch = (...bytes: number[]) => bytes.map((byte) => ({ apdu: Buffer.of(byte) }));
const never = () => new Promise<never>(() => undefined);
const running: { stop(): Promise<void> }[] = [];

afterEach(() => Promise.all(running.splice(0).map((each) => each.stop())));

async function link(limits: Partial<LinkLimits> = {}, change: Partial<AgentCredentials> = {}) {
  const end = await startGatewayEnd(limits);
  const [nudges, reached] = [[], []] as [string[], number[]];
  const credentials = { ...end.credentials, ...change };
  const agent = new AgentLink({ ...end, credentials, onNudge: (id) => void nudges.push(id) });
  running.push(agent, end.gateway);
  await agent.start();
  const echo: Relay['run'] = async (steps) => steps.map(({ apdu }) => (reached.push(apdu[0]), apdu));
  const offer = (run = echo, readerId = 'gate-1') =>
    agent.open(readerId, { extendedLength: true, atr: Buffer.of(0x3b), scan: () => scan, run });
  const open = async (run = echo, readerId = 'gate-1') => ({
    near: offer(run, readerId),
    far: await end.nextSession(),
  });
  /** Resolves once all that the uplink has had for the reader is dealt with. */
  const settled = async () => {
    const count = end.statuses.length;
    agent.report({ readerId: 'gate-1', state: 'idle' });
    await until(() => end.statuses.length > count);
  };
  const signedOpening = async (time: number, ephemeralKey?: Buffer) => {
    const key = (ephemeralKey ?? (await offerKey()).ephemeralKey).toString('base64');
    const data = { sessionId: randomUUID(), ephemeralKey: key, transport: 'iso7816', extendedLength: false } as const;
    const about = { agentId: 'pier', readerId: 'gate-1', time };
    const message = encodeLinkEvent('idgate.session.opened', data, about, signingKey(credentials.privateKey));
    return { ...message, topic: end.topics.uplink.name };
  };
  return { ...end, agent, nudges, reached, offer, open, settled, signedOpening };
}

const causes = ({ dropped }: { dropped: { cause: string }[] }) => dropped.map(({ cause }) => cause);

describe('a session', () => {
  it('spends no round trip on keys, sends the scan with the first answers, and shares one trace', async () => {
    const { open, bus } = await link();
    const steps: unknown[] = [];
    const { near, far } = await open(async (given) => (steps.push(...given), [Buffer.of(9)]));
    expect(far).toMatchObject({ id: near.id, agentId: 'pier', readerId: 'gate-1', atr: Buffer.of(0x3b) });
    expect(far.scan()).toBeUndefined();
    const sent = [{ apdu: Buffer.of(1), stopOn: 'error' as const }, { apdu: Buffer.of(2) }];
    expect(await far.exchange(sent)).toEqual([Buffer.of(9)]);
    expect([steps, far.scan()]).toEqual([sent, scan]);
    await far.close(outcome);
    expect(await near.outcome).toEqual(outcome);
    expect(bus.published.map(({ topic, key, type }) => `${topic} ${key} ${type}`)).toEqual([
      'test.uplink gate-1 session.opened',
      'test.downlink.pier gate-1 session.accepted',
      'test.uplink gate-1 session.response',
      'test.downlink.pier gate-1 session.command',
    ]);
    expect(new Set(bus.published.map(({ headers }) => headers.ce_traceparent))).toEqual(
      new Set([far.span.traceparent]),
    );
  });

  it('can be closed before any command', async () => {
    const { near, far } = await (await link()).open();
    await far.close(outcome);
    expect(await near.outcome).toEqual(outcome);
    await expect(far.exchange(batch(1))).rejects.toMatchObject({ reason: 'gateway-lost' });
  });

  it("splits what is over the broker's limit, both ways", async () => {
    const { far } = await (await link()).open();
    const steps = Array.from({ length: 24 }, () => ({ apdu: randomBytes(65_000) }));
    const answers = await far.exchange(steps);
    expect(Buffer.concat(answers).equals(Buffer.concat(steps.map(({ apdu }) => apdu)))).toBe(true);
  });

  it('runs each APDU once when every message is doubled, and all the earlier ones are replayed', async () => {
    const linked = await link();
    linked.bus.meddle = (message) => [message, ...linked.bus.published];
    const { near, far } = await linked.open();
    for (const byte of [1, 2, 3]) {
      expect(await far.exchange(batch(byte))).toEqual([Buffer.of(byte)]);
    }
    await far.close(outcome);
    await near.outcome;
    await linked.settled();
    expect([linked.reached, linked.sessions.length, linked.dropped]).toEqual([[1, 2, 3], 1, []]);
  });

  it("runs no command of an ended session, even under the next session's id", async () => {
    const { bus, open, reached } = await link();
    const first = await open();
    await first.far.exchange(batch(1));
    bus.meddle = (message) => (message.type === 'session.command' ? [] : [message]);
    const delayed = first.far.exchange(batch(66));
    first.near.end('card-removed');
    await expect(delayed).rejects.toMatchObject({ reason: 'card-removed' });
    bus.meddle = (message) => [message];
    const second = await open();
    await second.far.exchange(batch(2));
    const [stale] = bus.ofType('session.command');
    await bus.inject(stale, withData(stale, { sessionId: second.near.id }));
    await second.far.exchange(batch(3));
    expect(reached).toEqual([1, 2, 3]);
  });

  it('reports a forged answer, and takes the real one', async () => {
    const linked = await link();
    const forged = (message: Tapped) => withData(message, { sealed: randomBytes(64).toString('base64') });
    linked.bus.meddle = (message) => (message.type === 'session.response' ? [forged(message), message] : [message]);
    expect(await (await linked.open()).far.exchange(batch(1))).toEqual([Buffer.of(1)]);
    expect(causes(linked)).toEqual(['bad-signature']);
  });

  it('ends when the agent gives more answers than there were commands', async () => {
    const { far } = await (await link()).open(async () => [Buffer.of(1), Buffer.of(2)]);
    await expect(far.exchange(batch(1))).rejects.toMatchObject({ reason: 'reader-lost' });
  });
});

describe('an opening', () => {
  it.each([
    [-70_000, 1],
    [70_000, 1],
    [-51 * 60_000, 0],
    [6 * 60_000, 0],
  ])('dated %i ms from now is not served, and is owed %i outcome', async (offset, owed) => {
    const linked = await link();
    await linked.bus.inject(await linked.signedOpening(Date.now() + offset));
    await linked.settled();
    expect([linked.sessions.length, linked.missed.length]).toEqual([0, owed]);
  });

  it('waits for a store that is down, and is not served if its agent has given it up by then', async () => {
    const linked = await link();
    const { findAgent } = linked.port;
    let failures = 0;
    linked.port.findAgent = () => (failures++, Promise.reject(new Error('down')));
    const abandoned = linked.offer();
    await until(() => failures);
    abandoned.end('gateway-lost');
    const next = linked.offer();
    await until(() => failures > 1);
    linked.port.findAgent = findAgent;
    expect((await linked.nextSession()).id).toBe(next.id);
    expect([linked.missed, causes(linked)]).toMatchObject([[{ id: abandoned.id }], []]);
  });

  it('goes to the next gateway until it is stored, which takes no answer to the first for a forgery', async () => {
    const linked = await link();
    const { onSession } = linked.port;
    linked.port.onSession = (session) => (onSession(session), never());
    const first = await linked.open();
    await first.far.exchange(batch(1));
    const second = new GatewayLink(linked.options);
    running.push(second);
    await second.start();
    await linked.gateway.stop();
    expect((await linked.nextSession()).id).toBe(first.near.id);
    await linked.bus.inject(...linked.bus.ofType('session.response'));
    expect(causes(linked)).toEqual([]);
  });
});

describe('the gateway drops', () => {
  it.each([
    ['not-enrolled', { agentId: 'stranger' }, 'gate-1'],
    ['bad-signature', { privateKey: generateIdentity().privateKey }, 'gate-1'],
    ['foreign-reader', {}, 'gate-9'],
  ])('sessions and statuses as %s', async (cause, change, readerId) => {
    const linked = await link({}, change);
    linked.offer(undefined, readerId);
    linked.agent.report({ readerId, state: 'idle' });
    await until(() => linked.dropped.length === 2);
    expect(linked.dropped).toEqual(
      Array(2).fill({ cause, agentId: 'pier', ...change, privateKey: undefined, readerId }),
    );
    expect([linked.sessions, linked.statuses]).toEqual([[], []]);
  });

  const withHeaders = (headers: object) => (m: Tapped) => ({ ...m, headers: { ...m.headers, ...headers } });

  it.each<[string, string, (message: Tapped) => Tapped]>([
    ['bad-signature', 'another key', (m) => withData(m, { ephemeralKey: randomBytes(65).toString('base64') })],
    ['bad-signature', 'another time', withHeaders({ ce_time: '2099-01-01T00:00:00.000Z' })],
    ['bad-signature', 'another reader', (m) => ({ ...withHeaders({ ce_subject: 'pier/gate-2' })(m), key: 'gate-2' })],
    ['bad-signature', 'no signature', withHeaders({ ce_signature: '' })],
    ['malformed', 'another Kafka key', (m) => ({ ...m, key: 'gate-2' })],
    ['malformed', 'a later version', withHeaders({ ce_idgateversion: '2' })],
    ['malformed', 'a downlink type', withHeaders({ ce_type: 'idgate.reader.nudged' })],
    ['malformed', 'an unknown type', withHeaders({ ce_type: 'constructor' })],
    ['malformed', 'no headers', (m) => ({ ...m, headers: {} })],
    ['malformed', 'no data', (m) => ({ ...m, value: Buffer.alloc(0) })],
    ['malformed', 'deep nesting', (m) => ({ ...m, value: Buffer.alloc(100_000, '[') })],
  ])('as %s an opening with %s, and serves the next', async (cause, _, alter) => {
    const linked = await link();
    linked.bus.meddle = (message) => (message.type === 'session.opened' ? [alter(message), message] : [message]);
    expect(await (await linked.open()).far.exchange(batch(1))).toEqual([Buffer.of(1)]);
    expect(causes(linked)).toEqual([cause]);
  });

  it.each([
    [-70_000, ['stale']],
    [-40_000, []],
    [40_000, []],
    [70_000, ['stale']],
  ])('an opening dated %i ms from now: %j', async (offset, expected) => {
    const linked = await link();
    await linked.bus.inject(await linked.signedOpening(Date.now() + offset));
    await linked.settled();
    expect([causes(linked), linked.sessions.length]).toEqual([expected, 1 - expected.length]);
  });

  it('an earlier opening, or one whose key is off the curve, without disturbing the running session', async () => {
    const linked = await link();
    const { far } = await linked.open();
    await linked.bus.inject(await linked.signedOpening(Date.now() - 30_000));
    await linked.bus.inject(await linked.signedOpening(Date.now() + 1, Buffer.alloc(65, 4)));
    await linked.settled();
    expect(causes(linked)).toEqual(['stale', 'malformed']);
    expect(await far.exchange(batch(1))).toEqual([Buffer.of(1)]);
  });

  it('a status that is played again', async () => {
    const linked = await link();
    linked.agent.report({ readerId: 'gate-1', state: 'offline' });
    linked.agent.report({ readerId: 'gate-1', state: 'reading' });
    await linked.bus.inject(...linked.bus.published);
    await until(() => linked.statuses.length >= 2);
    await linked.settled();
    expect(linked.statuses.map(({ state }) => state)).toEqual(['offline', 'reading', 'idle']);
  });

  it('no event of one reader for the slow look-up of another', async () => {
    const linked = await link();
    const { findAgent } = linked.port;
    const released = new AbortController();
    linked.port.findAgent = async (id) => {
      linked.port.findAgent = findAgent;
      await until(() => released.signal.aborted);
      return findAgent(id);
    };
    linked.agent.report({ readerId: 'gate-1', state: 'idle' });
    expect((await linked.open(undefined, 'gate-2')).far.readerId).toBe('gate-2');
    expect(linked.statuses).toEqual([]);
    released.abort();
    await until(() => linked.statuses.length);
  });
});

describe('the agent', () => {
  it('takes no command, outcome or nudge from another gateway', async () => {
    const linked = await link({ gatewaySilenceMs: 300 }, { gatewayPublicKey: generateIdentity().publicKey });
    const { near, far } = await linked.open();
    await linked.gateway.nudge('pier', 'gate-1');
    far.exchange(batch(1)).catch(() => undefined);
    await far.close(outcome);
    expect([await near.outcome, linked.reached, linked.nudges]).toEqual([undefined, [], []]);
  });

  it('takes no first command whose signature is missing, although it decrypts', async () => {
    const linked = await link({ gatewaySilenceMs: 300 });
    const { near, far } = await linked.open();
    linked.bus.meddle = (message) => [{ ...message, headers: { ...message.headers, ce_signature: '' } }];
    far.exchange(batch(1)).catch(() => undefined);
    expect([await near.outcome, linked.reached]).toEqual([undefined, []]);
  });

  it("takes a nudge once, and no old one nor another agent's", async () => {
    const { bus, gateway, nudges, topics, identity } = await link();
    const nudge = (agentId: string, time: number) => ({
      topic: topics.downlink('pier').name,
      ...encodeLinkEvent('idgate.reader.nudged', {}, { agentId, readerId: 'x', time }, signingKey(identity.privateKey)),
    });
    await gateway.nudge('pier', 'gate-1');
    await bus.inject(...bus.published, nudge('pier', Date.now() - 70_000), nudge('other', Date.now()));
    expect(nudges).toEqual(['gate-1']);
  });
});

describe('waits', () => {
  it('end `reader-lost` when the agent falls silent', async () => {
    const { open, bus } = await link({ readerSilenceMs: 50 });
    const { far } = await open();
    bus.meddle = () => [];
    await expect(far.exchange(batch(1))).rejects.toMatchObject({ reason: 'reader-lost' });
  });

  it('last while a slow card works through its batch', async () => {
    const { open } = await link({ readerSilenceMs: 400, gatewaySilenceMs: 400, workingEveryMs: 10 });
    const { far } = await open(() => sleep(1000, [Buffer.of(1)]));
    expect(await far.exchange(batch(1))).toEqual([Buffer.of(1)]);
  });

  it('end `card-timeout` when a batch goes on for ever', async () => {
    const { far } = await (await link({ batchMs: 50, workingEveryMs: 10 })).open(never);
    await expect(far.exchange(batch(1))).rejects.toMatchObject({ reason: 'card-timeout' });
  });

  it('end at both ends when the gateway falls silent', async () => {
    const linked = await link({ gatewaySilenceMs: 200 });
    const { near, far } = await linked.open();
    expect(await near.outcome).toBeUndefined();
    await expect(far.exchange(batch(1))).rejects.toMatchObject({ reason: 'gateway-lost' });
    expect(linked.reached).toEqual([]);
  });

  it('end `gateway-lost` when the gateway stops, which can still tell the agent', async () => {
    const { open, gateway } = await link();
    const { near, far } = await open(never);
    const pending = far.exchange(batch(1)).catch((error) => error.reason);
    await gateway.stop();
    expect([await pending, gateway.connected]).toEqual(['gateway-lost', false]);
    await far.close(outcome);
    expect(await near.outcome).toEqual(outcome);
  });

  it('end `gateway-lost` for the reader whose partition moves, and only for that one', async () => {
    const { open, options } = await link();
    const sessions = [await open(undefined, 'gate-1'), await open(undefined, 'gate-2')];
    const second = new GatewayLink(options);
    running.push(second);
    await second.start();
    const ends = await Promise.all(sessions.map(({ far }) => far.exchange(batch(1)).then(String, (e) => e.reason)));
    expect(ends.sort()).toEqual(['\x01', 'gateway-lost']);
  });
});

it("refuses to publish a result that has the document's data", async () => {
  const { gateway, bus } = await link();
  await expect(gateway.publishResult({ id: 'r', verdict: 'valid', data: { name: 'X' } as never })).rejects.toThrow();
  await gateway.publishResult({ id: 'r', verdict: 'valid', readerId: 'gate-1' });
  expect(bus.published).toMatchObject([{ topic: 'test.results', key: 'gate-1', headers: { ce_id: 'result-r' } }]);
});
