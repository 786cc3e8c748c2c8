import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, describe, expect, it } from '@jest/globals';
import type { ReaderSession, SessionOutcome } from '#messaging';
import { startGatewayEnd } from '../../../libs/messaging/src/testing/linked.js';
import { until } from '../../../libs/messaging/src/testing/until.js';
import { type AgentLimits, ReaderAgent, VirtualReader } from './index.js';

const OK = Buffer.of(0x90, 0x00);
const can = (text: string) => ({ kind: 'can', text }) as const;
const batch = (...bytes: number[]) => bytes.map((byte) => ({ apdu: Buffer.of(byte) }));
const valid = (resultId = 'r'): SessionOutcome => ({ resultId, verdict: 'valid' });
const aborted = (reason: string): SessionOutcome => ({ resultId: 'r', verdict: 'aborted', reason });
const running: { stop(): Promise<void> }[] = [];

afterEach(() => Promise.all(running.splice(0).map((each) => each.stop())));

function card(answer: (byte: number) => Buffer | Promise<Buffer> = () => OK) {
  const log: (number | 'reset')[] = [];
  return { log, transmit: (apdu: Buffer) => (log.push(apdu[0]), answer(apdu[0])), reset: () => void log.push('reset') };
}

async function scanOf(session: ReaderSession) {
  await session.exchange(batch(1));
  return session.scan();
}

/** By default a card alone waits for ever, so a session that opens was opened by what the test did. */
async function start(limits: Partial<AgentLimits> = {}) {
  const end = await startGatewayEnd();
  const reader = new VirtualReader('gate-1');
  const agent = new ReaderAgent({
    ...end,
    readers: [reader],
    limits: { scanWaitMs: 60_000, restartPauseMs: 1, ...limits },
  });
  running.push(agent, end.gateway);
  await agent.start();
  const state = (wanted: string) => until(() => end.statuses.at(-1)?.state === wanted);
  return { ...end, reader, agent, state, nudge: () => end.gateway.nudge('pier', 'gate-1') };
}

describe('pairing', () => {
  it.each(['before', 'after'])('takes a scan made %s the card arrives', async (order) => {
    const { reader, nextSession } = await start();
    const steps = [() => reader.scan(can('1')), () => void reader.present(card())];
    (order === 'before' ? steps : steps.reverse()).forEach((step) => step());
    expect(await scanOf(await nextSession())).toEqual(can('1'));
  });

  it('opens a session for a card alone after a wait, and again for a scan or a nudge, from power-on', async () => {
    const { reader, nextSession, nudge } = await start({ scanWaitMs: 10 });
    const chip = card();
    const scans = [];
    for (const act of [() => reader.present(chip), () => reader.scan(can('1')), nudge]) {
      const shown = reader.nextOutcome();
      void act();
      const session = await nextSession();
      scans.push(await scanOf(session));
      await session.close(aborted('password-required'));
      await shown;
    }
    expect(scans).toEqual([undefined, can('1'), can('1')]);
    expect(chip.log).toEqual([1, 'reset', 1, 'reset', 1]);
  });

  it('does not wait for a scan when a nudge came first', async () => {
    const { reader, nextSession, nudge } = await start();
    await nudge();
    void reader.present(card());
    expect(await scanOf(await nextSession())).toBeUndefined();
  });

  it.each<[string, (reader: VirtualReader) => unknown]>([
    ['has waited too long', (reader) => (reader.scan(can('old')), sleep(100))],
    ['came with the last card', (reader) => void reader.present(card(), can('old'))],
    ['was made while the last card lay there', (reader) => (void reader.present(card()), reader.scan(can('old')))],
    ['is too long', (reader) => reader.scan(can('1'.repeat(1025)))],
  ])("never gives the next traveller's card a scan that %s", async (_, earlier) => {
    const { reader, sessions, bus } = await start({ pairingMs: 20, scanWaitMs: 10 });
    await earlier(reader);
    void reader.present({ ...card(), atr: Buffer.of(2) });
    expect(await scanOf(await until(() => sessions.find(({ atr }) => atr)))).toBeUndefined();
    expect(bus.ofType('session.response')).toHaveLength(1);
  });

  it.each([
    ['scan', 'access-denied'],
    ['nudge', 'password-required'],
  ])(
    'starts again for a %s that came too late for the session, and shows only the second outcome',
    async (what, why) => {
      const { reader, nextSession, nudge } = await start();
      const shown = reader.present(card(), can('1'));
      const first = await nextSession();
      await scanOf(first);
      await (what === 'scan' ? reader.scan(can('2')) : nudge());
      await first.close(aborted(why));
      const second = await nextSession();
      expect(await scanOf(second)).toEqual(can(what === 'scan' ? '2' : '1'));
      await second.close(valid());
      expect(await shown).toEqual(valid());
    },
  );

  it('reads once when the scanner fires twice, or the nudge trails the session', async () => {
    const { reader, nextSession, nudge, state, bus } = await start();
    void reader.present(card(), can('1'));
    const session = await nextSession();
    await scanOf(session);
    reader.scan(can('1'));
    await nudge();
    await session.close(valid());
    await state('card-present');
    expect(bus.ofType('session.opened')).toHaveLength(1);
  });
});

describe('the card', () => {
  it('is sent no more of a batch once it has left, and neither is the next card', async () => {
    const { reader, nextSession } = await start();
    const next = card();
    const first = card((byte) => (byte === 2 && void reader.present(next, can('2')), OK));
    void reader.present(first, can('1'));
    await expect((await nextSession()).exchange(batch(1, 2, 3))).rejects.toMatchObject({ reason: 'card-removed' });
    await (await nextSession()).exchange(batch(7));
    expect([first.log, next.log]).toEqual([[1, 2], [7]]);
  });

  it("is not shown the last card's verdict", async () => {
    const { reader, nextSession } = await start();
    void reader.present(card(), can('1'));
    const first = await nextSession();
    const shown = reader.present(card(), can('2'));
    await first.close(valid('first'));
    await (await nextSession()).close(aborted('access-denied'));
    expect(await shown).toEqual(aborted('access-denied'));
  });

  it('is shown its own verdict after it has left', async () => {
    const { reader, nextSession } = await start();
    const shown = reader.present(card(), can('1'));
    const session = await nextSession();
    reader.remove();
    await session.close(valid());
    expect(await shown).toEqual(valid());
  });

  it.each<[string, (reader: VirtualReader) => unknown, object]>([
    ['it left long ago', (r) => (r.remove(), sleep(30)), { lateValidMs: 1 }],
    ['it left, and the next was scanned', (r) => (r.remove(), r.scan(can('2'))), {}],
    ['the next was scanned, and it left', (r) => (r.scan(can('2')), r.remove()), {}],
    ['it left, and a scan came that cannot be used', (r) => (r.remove(), r.scan(can('2'.repeat(1025)))), {}],
  ])('is not shown as valid when %s', async (_, meanwhile, limits) => {
    const { reader, nextSession } = await start(limits);
    const shown = reader.present(card(), can('1'));
    const session = await nextSession();
    await scanOf(session);
    await meanwhile(reader);
    await session.close(valid());
    await sleep(30);
    void reader.present(card(), can('3'));
    await (await nextSession()).close(aborted('access-denied'));
    expect(await shown).toEqual(aborted('access-denied'));
  });

  it('is shown as valid, and read once, when its zone is scanned again with a confusion', async () => {
    const { reader, nextSession, state, bus } = await start();
    const shown = reader.present(card(), { kind: 'mrz', text: 'P0' });
    const session = await nextSession();
    await scanOf(session);
    reader.scan({ kind: 'mrz', text: 'P0', unrepaired: 'PO' });
    await session.close(valid());
    await state('card-present');
    expect([await shown, bus.ofType('session.opened').length]).toEqual([valid(), 1]);
  });

  it.each([
    ['card-timeout', 'never answers', () => new Promise<Buffer>(() => undefined)],
    ['card-removed', 'fails', () => Promise.reject(new Error('no field'))],
    ['chip-error', 'answers without end', () => Buffer.alloc(65_000)],
  ])('ends the session %s when it %s, and is read at the next try', async (reason, _, fault) => {
    const { reader, nextSession } = await start({ apduMs: 50 });
    const shown = reader.present(
      card((byte) => (byte === 6 ? fault() : OK)),
      can('1'),
    );
    const first = await nextSession();
    await expect(first.exchange(batch(...Array(100).fill(6)))).rejects.toMatchObject({ reason });
    await first.close(aborted(reason));
    await shown;
    reader.scan(can('1'));
    expect(await (await nextSession()).exchange(batch(1))).toEqual([OK]);
  });

  it("is not reset while an ended session's APDU still runs", async () => {
    const { reader, nextSession } = await start();
    const chip = card(async (byte) => (byte === 6 ? (await sleep(100), chip.log.push(0), OK) : OK));
    void reader.present(chip, can('1'));
    const first = await nextSession();
    first.exchange(batch(6, 7)).catch(() => undefined);
    await until(() => chip.log.length);
    await first.close(aborted('gateway-lost'));
    await (await nextSession()).exchange(batch(1));
    expect(chip.log).toEqual([6, 0, 'reset', 1]);
  });
});

describe('without a gateway', () => {
  it.each(['says that it is lost', 'falls silent'])('starts again, with the scan, when it %s', async (how) => {
    const { reader, nextSession } = await start({ gatewaySilenceMs: 500 });
    const shown = reader.present(card(), can('1'));
    const first = await nextSession();
    await scanOf(first);
    if (how !== 'falls silent') {
      await first.close(aborted('gateway-lost'));
    }
    const second = await nextSession();
    expect(await scanOf(second)).toEqual(can('1'));
    await second.close(valid());
    expect(await shown).toEqual(valid());
  });

  it('says once that it does not answer, and reads the card that has stayed when it is back', async () => {
    const { reader, bus, sessions } = await start({ gatewaySilenceMs: 100, restarts: 2 });
    bus.meddle = () => [];
    expect(await reader.present(card(), can('1'))).toMatchObject({ verdict: 'aborted', reason: 'gateway-lost' });
    const next = reader.nextOutcome();
    await until(() => bus.ofType('session.opened').length >= 5);
    bus.meddle = (message) => [message];
    const closed = setInterval(() => void sessions.at(-1)?.close(valid()), 5);
    expect(await next.finally(() => clearInterval(closed))).toEqual(valid());
  });

  it('starts again at once when another gateway says that the session is lost, and for nobody else', async () => {
    const { reader, nextSession, gateway, bus } = await start({ gatewaySilenceMs: 60_000 });
    void reader.present(card(), can('1'));
    const first = await nextSession();
    bus.meddle = (message) => [{ ...message, headers: { ...message.headers, ce_id: 'forged' } }];
    await gateway.reportLost(first, first.id);
    bus.meddle = (message) => [message];
    expect(await scanOf(first)).toEqual(can('1'));
    await gateway.reportLost(first, first.id);
    expect(await scanOf(await nextSession())).toEqual(can('1'));
  });

  it.each([
    ['reader-lost', 1, ['valid']],
    ['overloaded', 3, ['overloaded', 'valid']],
    ['internal-error', 3, ['valid']],
    ['internal-error', 4, ['internal-error']],
  ])('after %s, %i times, shows %j', async (reason, times, expected) => {
    const { reader, nextSession } = await start();
    const shown = [];
    reader.showOutcome = (outcome) => void shown.push(outcome.reason ?? outcome.verdict);
    void reader.present(card(), can('1'));
    for (let i = 0; i < times; i++) {
      await (await nextSession()).close(aborted(reason));
    }
    if (expected.includes('valid')) {
      await (await nextSession()).close(valid());
    }
    await until(() => shown.length === expected.length);
    expect(shown).toEqual(expected);
  });
});

describe('the status', () => {
  it('follows the reader, and a stop ends its session', async () => {
    const { reader, agent, state, statuses, nextSession } = await start();
    await state('idle');
    void reader.present(card());
    await state('card-present');
    reader.scan(can('1'));
    const session = await nextSession();
    await state('reading');
    await agent.stop();
    await expect(session.exchange(batch(1))).rejects.toMatchObject({ reason: 'reader-lost' });
    await state('offline');
    expect(statuses).toHaveLength(4);
  });

  it('is repeated as a heartbeat', async () => {
    const { statuses } = await start({ heartbeatMs: 5 });
    await until(() => statuses.length >= 3);
    expect(statuses.slice(0, 3)).toEqual(Array(3).fill({ readerId: 'gate-1', state: 'idle' }));
  });
});

it.each([
  [['gate-9'], 'not enrolled with a reader gate-9'],
  [['gate-1', 'gate-1'], 'Two readers'],
])('refuses the readers %j', async (ids, message) => {
  const end = await start();
  expect(() => new ReaderAgent({ ...end, readers: ids.map((id) => new VirtualReader(id)) })).toThrow(message);
});
