// Specimen wallet ⇄ Bumble's host ⇄ virtual controllers ⇄ pseudo-terminal ⇄ noble or bleno ⇄ agent ⇄ gateway.
import { cpSync, existsSync, mkdtempSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, afterEach, beforeAll, describe, expect, it } from '@jest/globals';
import { bleKind } from '../../apps/reader-agent/src/drivers/ble/index.js';
import { until } from '../../libs/messaging/src/testing/until.js';
import { startBumble } from './ble/bumble.js';
import { PORTRAIT_BYTES, partEvents, portraitOf, startGates, walletOf } from './ble-wifi-gates.js';

const built = new URL('../../dist/apps/reader-agent/src/drivers/ble/', import.meta.url);
const kind = bleKind({ program: new URL('radio/main.js', built), watchMs: 100 });
const folder = mkdtempSync(join(tmpdir(), 'idgate-ble-'));
const [port, alias, secondPort, loosePort] = ['a', 'a-by-id', 'b', 'c'].map((name) => join(folder, name));
const [CENTRAL, PERIPHERAL] = ['ble-central-client', 'ble-peripheral-server'] as const;
const [TERMINATED, REMOTE_USER_ENDED] = [{ by: 'reader', status: 20 }, 0x13];

const partOn = (adapter, options = {}) => kind.create(kind.options.parse({ adapter, ...options }), {});
const parts = {
  gate: partOn(port),
  sharing: partOn(alias, { maxMtu: 100 }),
  second: partOn(secondPort),
  loose: partOn(loosePort),
};
let bumble, gates;

beforeAll(async () => {
  if (!existsSync(built)) {
    throw new Error('The radio process is run from dist/. Run "npm run build" first.');
  }
  bumble = startBumble();
  await Promise.all([bumble.plugIn(port), bumble.plugIn(secondPort)]);
  symlinkSync(port, alias);
  gates = await startGates(Object.fromEntries(Object.entries(parts).map(([id, { radios }]) => [id, radios])));
}, 300_000);

afterEach(async () => {
  await until(() => bumble.isQuiet(port));
  expect(bumble.faults.splice(0)).toEqual([]);
});

afterAll(async () => {
  await gates?.stop();
  await Promise.all(Object.values(parts).map((part) => part.stop()));
  await bumble?.stop();
  rmSync(folder, { recursive: true });
});

async function present(mode, habits = {}, { readerId = 'gate', ...behaviour } = {}) {
  const wallet = walletOf({ methods: [mode], ...behaviour });
  const seen = bumble.phone(wallet, habits);
  const result = await gates.scan(wallet, readerId);
  await until(() => seen.disconnected);
  return { wallet, seen, result };
}

function expectWhole(result, transport) {
  expect(result).toMatchObject({ verdict: 'valid', data: { retrieval: { transport } } });
  expect(JSON.stringify(portraitOf(result)).length).toBeGreaterThan(PORTRAIT_BYTES);
}

describe.each([CENTRAL, PERIPHERAL])('a phone in the mode %s', (mode) => {
  it.each([
    { mtu: 23, chunk: 20 },
    { mtu: 517, chunk: 512 },
  ])('presents a licence with a portrait at an MTU of $mtu', async ({ mtu, chunk }) => {
    const { result, seen, wallet } = await present(mode, { mtu });
    expectWhole(result, mode);
    expect(seen).toMatchObject({ longestChunk: chunk, end: {} });
    expect(wallet.ended).toEqual(TERMINATED);
  });

  it("is sent no more than the reader's own MTU allows, and by GATT though it prefers L2CAP", async () => {
    const behaviour = { readerId: 'sharing', l2cap: 'engagement' };
    const { result, seen, wallet } = await present(mode, { mtu: 517, l2cap: true }, behaviour);
    expectWhole(result, mode);
    expect(seen.longestChunk).toBe(97);
    const ident = { value: wallet.derive('BLEIdent', 16).toString('hex'), l2cap: false };
    expect(seen.ident).toEqual(mode === CENTRAL ? ident : undefined);
  });

  it('walks away in the middle of its response, and the next is read though it drops a connection and hangs up', async () => {
    expect((await present(mode, { walksAway: true })).result).toMatchObject({ reason: 'device-lost' });
    expectWhole((await present(mode, { falseStarts: 1, hangsUp: true })).result, mode);
  });

  it('gets the last message and End over a slow link, before the reader disconnects', async () => {
    // The two packets take longer than the second for which a session waits.
    const consent = () => bumble.slowDown(port, 0.8).then(() => true);
    const { seen, wallet } = await present(mode, { stays: true }, { consent });
    await bumble.slowDown(port, 0);
    expect(wallet.ended).toEqual(TERMINATED);
    expect(seen).toMatchObject({ end: {}, disconnected: { reason: REMOTE_USER_ENDED } });
  });

  it('never comes, and the adapter falls silent when the session ends', async () => {
    const session = new AbortController();
    const { blePeripheral, bleCentral } = parts.gate.radios;
    const service = '45efef74-2b2c-4837-a9a3-b0e1d05a6917';
    const listener = { onValue() {}, onDisconnect() {} };
    const waiting =
      mode === CENTRAL
        ? blePeripheral.accept({ uuid: service, characteristics: [] }, listener, session.signal)
        : bleCentral.connect({ service }, listener, session.signal);
    await until(async () => !(await bumble.isQuiet(port)));
    session.abort(new Error('given up'));
    await expect(waiting).rejects.toThrow('given up');
  });
});

describe('others in range', () => {
  it('do not take the place of the phone, lend it their MTU, or hear its messages', async () => {
    const wallet = walletOf({ methods: [CENTRAL] });
    const lurker = bumble.phone(wallet, { lurks: true, mtu: 517 });
    const result = gates.scan(wallet);
    await until(() => lurker.lurking);
    const seen = bumble.phone(wallet, { mtu: 23, subscribesLate: true });
    expectWhole(await result, CENTRAL);
    await until(() => lurker.disconnected);
    expect([seen.longestChunk, lurker.longestChunk]).toEqual([20, 0]);
  });

  it('cost only an attempt with a packet that makes the binding throw', async () => {
    const wallet = walletOf({ methods: [CENTRAL] });
    const broken = bumble.phone(wallet, { shortPacket: true });
    const result = gates.scan(wallet);
    await until(() => broken.disconnected);
    bumble.phone(wallet);
    expectWhole(await result, CENTRAL);
  });
});

describe('several readers on one agent', () => {
  it('read at the same time on two adapters', async () => {
    let asked = 0;
    const consent = () => (asked++, until(() => asked === 2));
    const both = ['gate', 'second'].map((readerId) => present(CENTRAL, {}, { readerId, consent }));
    for (const { result } of await Promise.all(both)) expectWhole(result, CENTRAL);
  });

  it('take turns on one adapter, under any of its names', async () => {
    const both = [present(CENTRAL), present(PERIPHERAL, {}, { readerId: 'sharing' })];
    expect((await Promise.all(both)).map(({ result }) => result.verdict)).toEqual(['valid', 'valid']);
  });
});

describe('an adapter', () => {
  it('is waited for, ends the session when it is unplugged, and works when it is back', async () => {
    const events = partEvents();
    const reported = (text) => until(() => events.reports.at(-1)?.includes(text));
    parts.loose.start(events);
    await reported(`There is no Bluetooth controller at ${loosePort}`);
    expect(parts.loose.radios).toEqual({});
    await bumble.plugIn(loosePort);
    await reported('working');

    const consent = () => bumble.unplug(loosePort).then(() => new Promise(() => undefined));
    expect((await present(CENTRAL, {}, { readerId: 'loose', consent })).result.reason).toBe('device-lost');
    await reported('There is no Bluetooth controller');
    await bumble.plugIn(loosePort);
    await reported('working');
    expectWhole((await present(PERIPHERAL, {}, { readerId: 'loose' })).result, PERIPHERAL);
  });

  it('ends the session when its port is gone, though the binding notices nothing', async () => {
    const consent = () => (renameSync(loosePort, `${loosePort}-gone`), new Promise(() => undefined));
    expect((await present(CENTRAL, {}, { readerId: 'loose', consent })).result.reason).toBe('device-lost');
  });

  it('that is no serial port is reported with the cause', async () => {
    const [file, events] = [join(folder, 'file'), partEvents()];
    writeFileSync(file, '');
    const part = partOn(file);
    part.start(events);
    expect(await until(() => events.reports[0])).toMatch(/^Bluetooth cannot use .*file: .*ioctl/);
    await part.stop();
  });
});

describe('the doctor', () => {
  const options = kind.options.parse({ adapter: port });

  it('leaves a running session alone', async () => {
    let findings;
    const consent = async () => Boolean((findings = await kind.diagnose(options, {})));
    expectWhole((await present(CENTRAL, {}, { consent })).result, CENTRAL);
    expect(findings).toMatchObject([{ status: 'ok' }]);
  });

  it('says what to install when the bindings are missing, and so does the agent', async () => {
    const bare = join(folder, 'without-bindings');
    cpSync(built, bare, { recursive: true });
    writeFileSync(join(bare, 'package.json'), '{"type":"module"}');
    const lacking = bleKind({ program: pathToFileURL(join(bare, 'radio/main.js')), watchMs: 60_000 });
    const install = expect.stringContaining('npm install @stoprocent/noble @stoprocent/bleno');
    expect(await lacking.diagnose(options, {})).toMatchObject([{ status: 'failed', remedy: install }]);

    const [part, events] = [lacking.create(options, {}), partEvents()];
    part.start(events);
    expect(await until(() => events.reports[0])).toEqual(install);
    await part.stop();
  });
});
