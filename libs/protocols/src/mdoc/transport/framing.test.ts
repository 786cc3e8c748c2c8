// The bytes that each transport puts on the air, and what it makes of a peer that is written out here in hex.
import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { fromHex, toHex } from '#pki/encoding';
import { nfcMethod } from '../engagement/methods.js';
import { ANNEX_D_SESSION as D } from '../testing/annex-d-session.js';
import { MAX_MESSAGE_BYTES } from './channel.js';
import { bleIdent } from './derived.js';
import { GattTraffic, gattChunks } from './gatt.js';
import { L2capTraffic, parsePsm } from './l2cap.js';
import { connectNfc } from './nfc.js';
import { connectWifiAware, wifiAwareTarget } from './wifi-aware.js';

const KEY = D.deviceEngagementQr.subarray(9, 88);
const sent = { send: () => Promise.resolve(), mtu: () => 23 };
const hello = Buffer.from('hello');
const fault = (reason, detail = '') => ({ reason, message: expect.stringContaining(detail) });

describe('GATT', () => {
  function connected(link = sent) {
    const traffic = new GattTraffic({ name: 'ble-central-client', state: 'state', outgoing: 'out', incoming: 'in' });
    return { traffic, transport: traffic.over(link), receive: (hex) => traffic.onValue('in', fromHex(hex)) };
  }

  it.each([
    [undefined, 20],
    [5, 20],
    [23, 20],
    [185, 182],
    [515, 512],
    [517, 512],
  ])('fills a chunk at MTU %s with %i bytes', (mtu, size) => {
    const chunks = [...gattChunks(Buffer.alloc(2 * (size - 1) + 1, 7), mtu)];
    expect(chunks.map((chunk) => [chunk[0], chunk.length])).toEqual([
      [1, size],
      [1, size],
      [0, 2],
    ]);
  });

  it('sends no empty chunk after a full one', () => {
    expect([...gattChunks(Buffer.alloc(19))].map((chunk) => chunk[0])).toEqual([0]);
  });

  it('takes chunks of any size, from a buffer that the driver reuses', async () => {
    const { traffic, transport, receive } = connected();
    const reused = fromHex('01 aa');
    traffic.onValue('in', reused);
    reused.fill(0);
    ['01', `01${'bb'.repeat(600)}`, '00'].forEach(receive);
    expect(await transport.exchange(hello)).toEqual(fromHex(`aa${'bb'.repeat(600)}`));
  });

  it('delivers a response that is followed at once by End and a disconnection', async () => {
    const { traffic, transport, receive } = connected();
    const response = transport.exchange(hello);
    receive('00 aa');
    traffic.onValue('state', Buffer.of(2));
    traffic.onDisconnect();
    expect(await response).toEqual(fromHex('aa'));
    await expect(transport.exchange(hello)).rejects.toMatchObject(fault('holder-declined'));
  });

  it('gives no half of a message', async () => {
    const { traffic, transport, receive } = connected();
    receive('01 aa');
    traffic.onDisconnect();
    await expect(transport.exchange(hello)).rejects.toMatchObject(fault('device-lost'));
  });

  it.each([
    [['02 aa'], 'neither 00 nor 01'],
    [[''], 'neither 00 nor 01'],
    [Array(3).fill(`01${'00'.repeat(MAX_MESSAGE_BYTES / 2)}`), 'longer than'],
  ])('refuses chunks that break the rules (%#)', async (chunks, detail) => {
    const { traffic, transport } = connected();
    chunks.forEach((hex) => traffic.onValue('in', Buffer.from(hex.replace(' ', ''), 'hex')));
    await expect(transport.exchange(hello)).rejects.toMatchObject(fault('device-error', detail));
  });

  it('keeps only a few messages that nobody asked for', async () => {
    const { transport, receive } = connected();
    Array(100).fill('00 aa').forEach(receive);
    for (let i = 0; i < 4; i++) await transport.exchange(hello);
    await expect(transport.exchange(hello)).rejects.toMatchObject(fault('device-error', 'not asked for'));
  });

  it('ends with the last message and End, and then waits for the peer to leave', async () => {
    const log = [];
    const { traffic, transport } = connected({
      ...sent,
      send: async (...[to, value]) => void log.push(`${to} ${toHex(value)}`),
    });
    const finished = transport.finish(Buffer.of(0xaa)).then(() => log.push('finished'));
    await new Promise(setImmediate);
    expect(log).toEqual(['out 00AA', 'state 02']);
    traffic.onDisconnect();
    await finished;
  });

  it('lets a request finish before the last message', async () => {
    const prefixes = [];
    const { transport } = connected({ ...sent, send: async (_, value) => void prefixes.push(value[0]) });
    void transport.exchange(Buffer.alloc(50));
    void transport.finish(hello);
    await new Promise(setImmediate);
    expect(prefixes).toEqual([1, 1, 0, 0, 2]);
  });

  it('derives the Ident from the key with its tag', () => {
    // Computed with Python's hmac module.
    expect(toHex(bleIdent(KEY))).toBe('8DA0B7A85919F05673054EA996BBD124');
  });
});

describe('L2CAP', () => {
  it('puts four bytes of length before a message', async () => {
    const written = [];
    const traffic = new L2capTraffic();
    const response = traffic.over({ send: async (bytes) => void written.push(toHex(bytes)) }).exchange(Buffer.of(0xaa));
    traffic.onData(fromHex('00000002 bbcc'));
    expect([written, await response]).toEqual([['00000001AA'], fromHex('bbcc')]);
  });

  it('finds the messages wherever the stream is cut', async () => {
    const stream = fromHex('00000003 010203 00000000 00000005 0405060708');
    await fc.assert(
      fc.asyncProperty(fc.uniqueArray(fc.nat(stream.length)), async (points) => {
        const traffic = new L2capTraffic();
        const cuts = [0, ...points.toSorted((a, b) => a - b)];
        cuts.forEach((cut, i) => traffic.onData(stream.subarray(cut, cuts[i + 1])));
        const transport = traffic.over(sent);
        for (const hex of ['010203', '', '0405060708']) {
          expect(toHex(await transport.exchange(hello))).toBe(hex);
        }
      }),
    );
  });

  it('refuses a declared length past the limit at once', async () => {
    const traffic = new L2capTraffic();
    traffic.onData(fromHex('00200001'));
    await expect(traffic.over(sent).exchange(hello)).rejects.toMatchObject(fault('device-error', 'longer than'));
  });

  it.each([
    ['000000c1', 193],
    ['00c1', 193],
    ['c1', 193],
    ['', undefined],
    ['0000', undefined],
    ['00010000', undefined],
    ['00000000c1', undefined],
  ])('reads the PSM "%s" as %s', (hex, psm) => expect(parsePsm(fromHex(hex))).toBe(psm));
});

describe('NFC', () => {
  async function exchange(message, answers, { method = nfcMethod(), extendedLength = true } = {}) {
    const commands = [];
    const script = ['9000', ...answers];
    const transmit = (apdu) => fromHex(script[Math.min(commands.push(toHex(apdu)), script.length) - 1]);
    const response = await (await connectNfc({ transmit, extendedLength }, method)).exchange(message);
    return { commands, response: toHex(response) };
  }
  const aa = (count) => 'AA'.repeat(count);

  it('selects the application, and sends data object 53 in an ENVELOPE', async () => {
    expect(await exchange(Buffer.of(1, 2), ['5301ff 9000'])).toEqual({
      commands: ['00A4040C07A0000002480400', '00C30000045302010200'],
      response: 'FF',
    });
  });

  it('sends no last message while a command is unanswered', async () => {
    let commands = 0;
    const transmit = () => (++commands === 1 ? fromHex('9000') : new Promise(() => undefined));
    const transport = await connectNfc({ transmit }, nfcMethod());
    void transport.exchange(hello);
    await transport.finish(hello);
    expect(commands).toBe(2);
  });

  it('chains commands, with Le on the last alone', async () => {
    const { commands } = await exchange(fromHex(aa(300)), ['9000', '5300 9000']);
    expect(commands.slice(1)).toEqual([`10C30000FF5382012C${aa(251)}`, `00C3000031${aa(49)}00`]);
  });

  it.each([
    [true, `00C300000001305382012C${aa(300)}07D0`],
    [false, `10C30000FF5382012C${aa(251)}`],
  ])('uses extended lengths only if the reader has them too (%s)', async (extendedLength, first) => {
    const { commands } = await exchange(fromHex(aa(300)), ['5300 9000'], {
      method: nfcMethod(1000, 2000),
      extendedLength,
    });
    expect(commands[1]).toBe(first);
  });

  it('asks for the most after 6100, and for the rest after 61xx', async () => {
    const answers = ['5305aa 6100', 'aaaa 6102', 'aaaa 9000'];
    const { commands, response } = await exchange(hello, answers, { method: nfcMethod(255, 2000) });
    expect([commands.slice(2), response]).toEqual([['00C000000007D0', '00C0000002'], aa(5)]);
  });

  it.each([
    ['6A82', 'ENVELOPE with 6A82'],
    ['6100', 'sends none'],
    [`${aa(65_536)}6100`, 'longer than'],
    ['5401aa 9000', 'not one data object 53'],
    ['5302aa 9000', 'not one data object 53'],
    ['9000', 'not one data object 53'],
    ['90', 'no status word'],
  ])('refuses an answer that breaks the rules (%#)', async (answer, detail) => {
    await expect(exchange(hello, [answer])).rejects.toMatchObject(fault('device-error', detail));
  });
});

describe('Wi-Fi Aware', () => {
  const over = (peer) => connectWifiAware({ connect: async () => peer }, undefined, undefined);

  it('derives its service name and passphrase', () => {
    // Computed with Python's hmac module.
    expect(wifiAwareTarget({ type: 'wifi-aware' }, KEY)).toEqual({
      serviceName: '82685281C4F50E3F680660F37838AB13',
      security: { passphrase: 'f8zkx2PGdiplsCkymY9_0_deWHNECdsusdNnXnbGNY0' },
    });
  });

  it('prefers Diffie-Hellman when both sides have it, and then a given passphrase', () => {
    const method = { type: 'wifi-aware', passphrase: 'given', dhInfo: Buffer.of(1) } as const;
    expect(wifiAwareTarget(method, KEY).security).toEqual({ passphrase: 'given' });
    expect(wifiAwareTarget(method, KEY, Buffer.of(2)).security).toEqual({
      mdocDhInfo: Buffer.of(1),
      readerDhInfo: Buffer.of(2),
    });
  });

  it('posts to /mdoc', async () => {
    const requests = [];
    const transport = await over(
      async (request) => requests.push(request) && { status: 200, body: [Buffer.of(1), Buffer.of(2)] },
    );
    expect(await transport.exchange(hello)).toEqual(Buffer.of(1, 2));
    const headers = { 'Content-Length': '5', 'Content-Type': 'application/cbor' };
    expect(requests).toEqual([{ method: 'POST', path: '/mdoc', headers, body: hello }]);
  });

  function* endless() {
    for (;;) yield Buffer.alloc(65_536);
  }

  it.each([
    [302, 'HTTP status 302'],
    [200, 'longer than'],
  ])('refuses status %i with an endless body', async (status, detail) => {
    const transport = await over(async () => ({ status, body: endless() }));
    await expect(transport.exchange(hello)).rejects.toMatchObject(fault('device-error', detail));
  });
});
