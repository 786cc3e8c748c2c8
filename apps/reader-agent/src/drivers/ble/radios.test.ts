// What needs no process. test/drivers runs both radios whole.
import { EventEmitter } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, describe, expect, it, jest } from '@jest/globals';
import { parseEndpoint } from '../wifi-aware/endpoint.js';
import { findObstacle, findRival } from './checks.js';
import { adapterOf, bleOptions } from './options.js';
import { GattServer } from './radio/server.js';
import { takeTurn } from './turns.js';

describe('the options of Bluetooth', () => {
  it.each([
    [undefined, 'linux', { kind: 'kernel', name: 'hci0', index: 0 }],
    [undefined, 'darwin', { kind: 'system' }],
    [' HCI01\r\n', 'linux', { kind: 'kernel', name: 'hci1', index: 1 }],
    ['/dev/ttyACM0', 'linux', { kind: 'serial', name: '/dev/ttyACM0', baudRate: 1_000_000 }],
    ['com3', 'win32', { kind: 'serial', name: 'COM3' }],
  ])('take the adapter %j on %s', (adapter, platform, want) => {
    expect(adapterOf(bleOptions.parse({ adapter }), platform)).toMatchObject(want);
  });

  it.each([
    { adapter: 'ttyACM0' },
    { adapter: '/dev/\x1b[2J' },
    { roles: [] },
    { maxMtu: 22 },
    { maxMtu: 518 },
    { mtu: 23 },
  ])('refuse %j', (options) => {
    expect(bleOptions.safeParse(options).success).toBe(false);
  });
});

describe('an adapter of the kernel', () => {
  const folder = mkdtempSync(join(tmpdir(), 'idgate-'));
  afterAll(() => rmSync(folder, { recursive: true }));
  const adapter = { kind: 'kernel', name: 'hci1', index: 1 } as const;
  const [SWITCH, STATUS] = ['sys/class/bluetooth/hci1/rfkill3/state', 'proc/self/status'];
  const sound = { [SWITCH]: '1\n', [STATUS]: 'CapEff:\t0000000000002000\n', 'proc/7/comm': 'node\n' };
  const machine = (files) => {
    const root = mkdtempSync(join(folder, 'root-'));
    for (const [path, text] of Object.entries(files)) {
      mkdirSync(dirname(join(root, path)), { recursive: true });
      writeFileSync(join(root, path), text);
    }
    return root;
  };

  it.each([
    [{}, 'Plug one in'],
    [{ 'sys/class/bluetooth/hci0/x': '', 'sys/class/bluetooth/hci0:64/x': '' }, 'one of: hci0.'],
    [{ ...sound, [SWITCH]: '0\n' }, 'rfkill unblock'],
    [{ ...sound, [STATUS]: 'CapEff:\t000001ffffffdfff\n' }, 'cap_net_raw'],
  ])('is barred on machine %#, with the remedy', async (files, remedy) => {
    expect((await findObstacle(adapter, machine(files)))?.remedy).toContain(remedy);
  });

  it('is free on a sound machine, but for bluetoothd', async () => {
    const root = machine(sound);
    expect([await findObstacle(adapter, root), await findRival(adapter, root)]).toEqual([undefined, undefined]);
    expect(await findRival(adapter, machine({ 'proc/9/comm': 'bluetoothd\n' }))).toMatchObject({ status: 'warning' });
  });
});

it('gives an adapter to one at a time, also when one in between gives up', async () => {
  const [patient, impatient] = [new AbortController(), new AbortController()];
  const endFirst = await takeTurn('a', patient.signal);
  const second = takeTurn('a', impatient.signal);
  const third = takeTurn('a', patient.signal).then(() => 'served');
  impatient.abort(new Error('gave up'));
  await expect(second).rejects.toThrow('gave up');
  await takeTurn('b', patient.signal);
  expect(await Promise.race([third, new Promise((resolve) => setImmediate(resolve, 'waiting'))])).toBe('waiting');
  endFirst();
  expect(await third).toBe('served');
});

it('dismisses a client that never starts, and refuses to cut a value for the one that does', async () => {
  jest.useFakeTimers();
  let served;
  const bleno = Object.assign(new EventEmitter(), {
    Characteristic: function (options) {
      served = options;
    },
    ...{ _bindings: {}, setServicesAsync: async () => {}, startAdvertisingAsync: async () => {} },
    ...{ stopAdvertising: () => {}, disconnect: jest.fn() },
  });
  const server = new GattServer(bleno, 517, { value() {}, mtu() {}, fail() {} });
  const serving = server.serve({ uuid: 's', characteristics: [{ uuid: 'c', properties: ['notify', 'write'] }] });
  bleno.emit('accept', '', 1);
  jest.advanceTimersByTime(10_000);
  bleno.emit('accept', '', 2);
  const notify = jest.fn();
  served.onSubscribe(2, 50, notify);
  served.onWriteRequest(2, Buffer.of(1), 0, true, () => {});
  jest.advanceTimersByTime(10_000);
  jest.useRealTimers();
  await serving;
  expect(bleno.disconnect.mock.calls).toEqual([[1]]);
  await server.send('c', Buffer.alloc(50));
  await expect(server.send('c', Buffer.alloc(51))).rejects.toThrow('does not fit');
  expect(notify).toHaveBeenCalledTimes(1);
});

describe("a Wi-Fi Aware hook's answer", () => {
  const answer = (address, rest = {}) => JSON.stringify({ address, port: 4000, ...rest });

  it.each([
    ['fe80::1%nan0', 'fe80::1%nan0'],
    [' [FE80::1%nan0] ', 'FE80::1%nan0'],
    ['::1', '::1'],
    ['127.0.0.1', '127.0.0.1'],
  ])('may name %s', (given, address) => {
    expect(parseEndpoint(`\ufeff${answer(given, { later: true })}\r`)).toEqual({ address, port: 4000 });
  });

  it.each([
    [answer('192.0.2.1'), 'neither link-local'],
    [answer('2001:db8::1%nan0'), 'neither link-local'],
    [answer('::ffff:192.0.2.1'), 'neither link-local'],
    [answer('phone.example'), 'neither link-local'],
    [answer('fe80::1'), 'lacks the interface'],
    [answer('fe80::1%aware_data0'), 'only letters'],
    [answer('::1', { port: 0 }), 'port: '],
    [answer('::1', { version: 2 }), 'version: must be 1'],
    ['[]', 'its answer: '],
  ])('%s is refused', (line, message) => {
    expect(() => parseEndpoint(line)).toThrow(message);
  });
});
