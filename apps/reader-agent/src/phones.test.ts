import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, describe, expect, it, jest } from '@jest/globals';
import { fromHex } from '#pki';
import { SpecimenWallet } from '#specimens';
import { startGatewayEnd } from '../../../libs/messaging/src/testing/linked.js';
import { until } from '../../../libs/messaging/src/testing/until.js';
import { scriptedTag } from '../../../libs/protocols/src/mdoc/testing/scripted-tag.js';
import { ReaderAgent, VirtualReader } from './index.js';

const VALID = { resultId: 'r', verdict: 'valid' } as const;
const LOST = { resultId: 'r', verdict: 'aborted', reason: 'gateway-lost' } as const;
/** A wallet answers an empty map with status 11, which shows that it was reached. */
const [PING, PONG] = [fromHex('a0'), fromHex('a1 66737461747573 0b')];
const phone = (behaviour = {}) => new SpecimenWallet(undefined, behaviour);
const running = [];

afterEach(() => Promise.all(running.splice(0).map((each) => each.stop())));

async function start(limits = {}) {
  const end = await startGatewayEnd(limits);
  const reader = new VirtualReader('gate-1');
  const agent = new ReaderAgent({ ...end, readers: [reader], limits: { scanWaitMs: 1, restartPauseMs: 1, ...limits } });
  running.push(agent, end.gateway);
  await agent.start();
  return { ...end, reader, agent };
}

describe('a QR code', () => {
  it('opens one session, however long it is held to the scanner', async () => {
    const { reader, nextSession, sessions } = await start();
    const wallet = phone();
    const shown = reader.presentPhone(wallet);
    const session = await nextSession();
    reader.scan({ kind: 'qr', text: wallet.qr });
    expect(await session.phone.engagement()).toEqual({ kind: 'qr', text: wallet.qr });
    await session.close(VALID);
    expect(await shown).toEqual(VALID);
    reader.scan({ kind: 'qr', text: wallet.qr });
    await sleep(30);
    expect(sessions).toHaveLength(1);
  });

  it('can be tried again after a pause', async () => {
    const { reader, nextSession } = await start({ rescanMs: 0 });
    const wallet = phone();
    for (let turn = 0; turn < 2; turn++) {
      const shown = reader.presentPhone(wallet);
      await (await nextSession()).close(VALID);
      expect(await shown).toEqual(VALID);
    }
  });

  it('of another kind disturbs nothing', async () => {
    const { reader, nextSession } = await start();
    void reader.presentPhone(phone());
    const session = await nextSession();
    reader.scan({ kind: 'qr', text: 'M1SPECIMEN/SAMPLE' });
    expect(await session.phone.exchange(PING)).toEqual({ message: PONG, transport: 'ble-central-client' });
  });

  it('that offers only NFC waits for the tap', async () => {
    const { reader, nextSession } = await start();
    const wallet = phone({ methods: ['nfc'] });
    void reader.presentPhone({ ...wallet, radios: {} });
    const answer = (await nextSession()).phone.exchange(PING);
    void reader.present(wallet.tag);
    expect(await answer).toEqual({ message: PONG, transport: 'nfc' });
  });

  it("that waits for a tap does not take the next traveller's scanned passport for it", async () => {
    const { reader, nextSession } = await start();
    void reader.presentPhone({ ...phone({ methods: ['nfc'] }), radios: {} });
    const waiting = (await nextSession()).phone.exchange(PING).catch(() => 'ended');
    await sleep(30);
    void reader.present({ transmit: () => fromHex('6a82') }, { kind: 'can', text: '123456' });
    const session = await nextSession();
    await session.exchange([{ apdu: PING }]);
    expect([session.scan(), await waiting]).toEqual([{ kind: 'can', text: '123456' }, 'ended']);
  });

  it('at a reader without radios has its reason', async () => {
    const { reader, nextSession } = await start();
    reader.scan({ kind: 'qr', text: phone({ methods: ['nfc'] }).qr });
    await expect((await nextSession()).phone.exchange(PING)).rejects.toMatchObject({ reason: 'no-common-transport' });
  });

  it('that offers only NFC takes a tap that comes before the radios are free', async () => {
    const { reader, nextSession } = await start();
    void reader.presentPhone(phone());
    await (await nextSession()).phone.engagement();
    const wallet = phone({ methods: ['nfc'] });
    void reader.presentPhone({ ...wallet, radios: {} });
    void reader.present(wallet.tag);
    expect(await (await nextSession()).phone.exchange(PING)).toEqual({ message: PONG, transport: 'nfc' });
  });

  it('forgets a scan that was waiting for its card', async () => {
    const { reader, nextSession } = await start({ retapMs: 0 });
    reader.scan({ kind: 'can', text: '123456' });
    void reader.presentPhone(phone());
    await nextSession();
    void reader.present({ transmit: () => fromHex('6a82') });
    const session = await nextSession();
    await session.exchange([]);
    expect(session.scan()).toBeUndefined();
  });
});

describe('a tap', () => {
  it('goes on over Bluetooth when the phone is lifted', async () => {
    const { reader, nextSession } = await start();
    void reader.presentPhone(phone({ engagement: 'nfc-negotiated' }));
    const session = await nextSession();
    expect(await session.phone.engagement()).toMatchObject({ kind: 'nfc', handoverRequest: expect.any(Buffer) });
    reader.remove();
    expect((await session.phone.exchange(PING)).message).toEqual(PONG);
  });

  it.each([
    ['no NDEF application', { transmit: () => fromHex('6a82') }, 0],
    [
      'an NDEF message of another kind',
      scriptedTag(fromHex('000f2000ff00ff0406e10408000000'), [fromHex('d1010155 00')]),
      1,
    ],
    ['a broken NDEF application', { transmit: () => fromHex('9000') }, 1],
  ])('of a card with %s opens its session, in the state of power-on', async (_, card, expected) => {
    const { reader, nextSession } = await start();
    let resets = 0;
    reader.radios = {};
    void reader.present({ ...card, reset: () => void resets++ }, { kind: 'can', text: '123456' });
    const session = await nextSession();
    await session.exchange([]);
    expect([session.phone, session.scan().text, resets]).toEqual([undefined, '123456', expected]);
  });
});

describe('a phone that comes into the NFC field during its own session', () => {
  const CARD = { transmit: () => fromHex('6a82') };
  const CAN = { kind: 'can', text: '123456' } as const;

  async function engaged(behaviour, limits?) {
    const started = await start(limits);
    const wallet = phone(behaviour);
    const shown = started.reader.presentPhone(wallet);
    const session = await started.nextSession();
    await session.phone.engagement();
    return { ...started, wallet, shown, session };
  }

  it.each(['qr', 'nfc-static', 'nfc-negotiated'])('is sent no command, and goes on (%s)', async (engagement) => {
    const { reader, wallet, shown, session, sessions } = await engaged({ engagement });
    const transmit = jest.fn(wallet.tag.transmit);
    void reader.present({ transmit });
    void reader.present({ transmit });
    expect((await session.phone.exchange(PING)).message).toEqual(PONG);
    await session.close(VALID);
    expect([await shown, sessions.length, transmit.mock.calls]).toEqual([VALID, 1, []]);
  });

  it('may have lain there for any time', async () => {
    const { reader, wallet, session } = await engaged({ engagement: 'nfc-static' }, { retapMs: 50 });
    await sleep(60);
    void reader.present(wallet.tag);
    expect((await session.phone.exchange(PING)).message).toEqual(PONG);
  });

  it.each([
    ['a scan comes before it', (reader) => reader.present(CARD, CAN)],
    ['a scan follows it', (reader) => (void reader.present(CARD), reader.scan(CAN))],
    ['the field was empty for a while', (reader) => (reader.remove(), sleep(60).then(() => reader.present(CARD)))],
  ])('is the next document when %s', async (_, act) => {
    const { reader, session, nextSession } = await engaged({ engagement: 'nfc-static' }, { retapMs: 50 });
    void act(reader);
    expect((await nextSession()).phone).toBeUndefined();
    await expect(session.phone.exchange(PING)).rejects.toMatchObject({ reason: 'card-removed' });
  });

  it('starts again when NFC is its transport (ISO 18013-5 §8.3.3.1.2)', async () => {
    const behaviour = { engagement: 'nfc-static', methods: ['nfc'] };
    const { reader, nextSession } = await engaged(behaviour);
    void reader.presentPhone(phone(behaviour));
    expect((await (await nextSession()).phone.exchange(PING)).message).toEqual(PONG);
  });

  it('starts again when its handover broke off', async () => {
    const { reader, nextSession } = await start();
    const wallet = phone({ engagement: 'nfc-negotiated' });
    const transmit = (apdu) => (apdu[1] === 0xd6 ? Promise.reject(new Error('Gone')) : wallet.tag.transmit(apdu));
    void reader.presentPhone({ ...wallet, tag: { transmit } });
    await expect((await nextSession()).phone.engagement()).rejects.toMatchObject({ reason: 'device-lost' });
    void reader.presentPhone(wallet);
    expect((await (await nextSession()).phone.exchange(PING)).message).toEqual(PONG);
  });
});

describe('a session with a phone', () => {
  it('has longer for a negotiated handover than a card has for a command (ISO 18013-5 §8.2.3)', async () => {
    const { reader, nextSession } = await start({ apduMs: 40 });
    const wallet = phone({ engagement: 'nfc-negotiated' });
    const transmit = async (apdu) => (apdu[1] === 0xd6 && (await sleep(30)), wallet.tag.transmit(apdu));
    void reader.presentPhone({ ...wallet, tag: { transmit } });
    expect((await (await nextSession()).phone.engagement()).kind).toBe('nfc');
  });

  it("outlasts the link's limits for a card while the holder decides", async () => {
    const { reader, nextSession } = await start({ batchMs: 10, workingEveryMs: 20, readerSilenceMs: 400 });
    const wallet = phone({ methods: ['nfc'] });
    const transmit = async (apdu) => (
      apdu[1] === 0xc3 && !wallet.ended && (await sleep(500)),
      wallet.tag.transmit(apdu)
    );
    void reader.presentPhone({ ...wallet, radios: { nfc: { awaitTap: async () => ({ transmit }) } } });
    expect((await (await nextSession()).phone.exchange(PING)).message).toEqual(PONG);
  });

  it('starts again at another gateway until the phone has had a message, and never after', async () => {
    const { reader, nextSession, sessions } = await start();
    const shown = reader.presentPhone(phone());
    await (await nextSession()).close(LOST, fromHex('a1 66737461747573 14'));
    const second = await nextSession();
    expect((await second.phone.exchange(PING)).message).toEqual(PONG);
    await second.close(LOST);
    expect(await shown).toMatchObject({ reason: 'gateway-lost', message: expect.stringContaining('start again') });
    expect(sessions).toHaveLength(2);
  });

  it('is terminated when the agent stops', async () => {
    const { reader, nextSession, agent } = await start();
    const wallet = phone();
    void reader.presentPhone(wallet);
    await (await nextSession()).phone.engagement();
    await sleep(10);
    await agent.stop();
    expect(await until(() => wallet.ended)).toEqual({ by: 'reader', status: 20 });
  });

  it('takes no batch of APDUs', async () => {
    const { reader, nextSession } = await start();
    void reader.presentPhone(phone({ engagement: 'nfc-static' }));
    await expect((await nextSession()).exchange([{ apdu: PING }])).rejects.toMatchObject({ reason: 'reader-lost' });
  });

  it('has the radio only when the one before has given it back', async () => {
    const { reader, nextSession } = await start({ phone: { closeMs: 50 } });
    const signals = [];
    const overlaps = [];
    const accept = async (_, listener, signal) => {
      overlaps.push(signals.some(({ aborted }) => !aborted));
      signals.push(signal);
      listener.onValue('00000005-a123-48ce-896b-4c76973373e6', Buffer.of(1));
      return { mtu: () => 23, send: async () => undefined };
    };
    for (let turn = 0; turn < 2; turn++) {
      void reader.presentPhone({ ...phone(), radios: { blePeripheral: { accept } } });
      await nextSession();
    }
    await until(() => signals.length === 2);
    expect(overlaps).toEqual([false, false]);
  });
});
