// Specimen ⇄ a client written from docs/relay.md ⇄ WebSocket ⇄ the relay ⇄ agent ⇄ gateway.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { request } from 'node:https';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, afterEach, beforeAll, describe, expect, it } from '@jest/globals';
import { WebSocket } from 'ws';
import { silentLogger } from '#runtime';
import { MdocHolder, SpecimenWallet, issuePassport } from '#specimens';
import { until } from '../../libs/messaging/src/testing/until.js';
import { RelayClient, fetchToken } from './relay/client.js';
import { StationRig, freePort } from './station-rig.js';

const rig = new StationRig();
const SECRET = 's'.repeat(32);
const passport = issuePassport(rig.pki, { chip: { extendedLength: true } });
const licence = rig.issuer.issue({ portraitBytes: 30_000 });
const walletOf = (behaviour) => new SpecimenWallet(new MdocHolder([licence]), behaviour);
const clients: RelayClient[] = [];
let port;

const askToken = (at = port, secret = SECRET) =>
  fetch(`http://127.0.0.1:${at}/token`, { method: 'POST', headers: { authorization: `Bearer ${secret}` } });
const token = (at = port) => fetchToken(`http://127.0.0.1:${at}`, SECRET);

async function connect(options = {}, at = port) {
  const client = await RelayClient.connect(`http://127.0.0.1:${at}`, await token(at), options);
  clients.push(client);
  return client;
}

/** A phone's Bluetooth stack, with the wallet in range. Like Apple's, it writes a UUID in capitals. */
function bluetoothBeside({ radios }: SpecimenWallet) {
  const linkOver = (open) => (events) => {
    const life = new AbortController();
    const onValue = (uuid, data) => events.value(uuid.toUpperCase(), data);
    const opened = open({ onValue, onDisconnect: events.disconnected }, life.signal);
    return {
      ready: opened.then((gatt) => gatt.mtu()),
      subscribe: async (uuid) => (await opened).subscribe(uuid),
      read: async (uuid) => (await opened).read(uuid),
      send: async (uuid, data) => (await opened).send(uuid, data),
      release: () => life.abort(),
    };
  };
  return {
    advertise(uuid, served, events) {
      const characteristics = served.map(({ data, ...rest }) => ({ ...rest, value: data }));
      return linkOver((...rest) => radios.blePeripheral.accept({ uuid, characteristics }, ...rest))(events);
    },
    connect: (service, events) => linkOver((...rest) => radios.bleCentral.connect({ service }, ...rest))(events),
  };
}

/** The chip does something else at its nth command. */
function interrupted(chip, nth: number, instead) {
  return { reset: () => chip.reset(), transmit: (apdu) => (--nth === 0 ? instead() : chip.transmit(apdu)) };
}

beforeAll(async () => {
  port = await freePort();
  await rig.start([{ type: 'relay', port, secretFile: rig.file('secret', SECRET) }]);
});

afterEach(async () => {
  clients.splice(0).forEach(({ socket }) => socket.terminate());
  await until(async () => (await rig.call('/v1/readers/gate-1')).state === 'offline');
});

afterAll(() => rig.stop());

it('has a client that imports nothing of idgate', () => {
  const source = readFileSync(new URL('relay/client.ts', import.meta.url), 'utf8');
  expect(source.match(/(?<=from ').*(?=')/g)).toEqual(['node:events', 'ws']);
});

describe('a card', () => {
  it.each([
    ['after its scan, with short APDUs', false],
    ['before its scan, with extended ones', true],
  ])('is read %s', async (_, extended) => {
    const client = await connect();
    await until(() => client.received.length === 2);
    const steps = [
      () => client.send({ type: 'scan', text: passport.mrz }),
      () => client.cardArrived(passport.chip(), { extendedLength: extended }),
    ];
    (extended ? steps.reverse() : steps).forEach((step) => step());
    expect(await rig.resultOf(client.outcome())).toMatchObject({ verdict: 'valid' });
    expect(client.received.some(({ data = '' }) => /^.{8}00.{4}/.test(data))).toBe(extended);
    expect(client.received.slice(0, 2)).toEqual([
      { type: 'welcome', readerId: 'gate-1', expiresIn: 900 },
      { type: 'signal', state: 'ready' },
    ]);
    expect(client.received).toContainEqual({
      type: 'scanned',
      ok: true,
      message: 'An MRZ was scanned (TD3)',
      repaired: [],
    });
  });

  it('is reset for a second session, after a scan that could not be read', async () => {
    const client = await connect();
    expect(await client.scan(passport.mrz.slice(9))).toMatchObject({ ok: false });
    client.cardArrived(passport.chip());
    expect(await client.outcome()).toMatchObject({ reason: 'unreadable-scan' });
    client.send({ type: 'scan', text: passport.mrz });
    expect(await client.outcome()).toMatchObject({ verdict: 'valid' });
    expect(client.received).toContainEqual({ type: 'reset', card: 1, id: expect.any(Number) });
  });

  it.each([
    ['is lifted', (client) => (client.cardLeft(), new Promise(() => undefined))],
    ['fails', () => Promise.reject(new Error('Tag was lost'))],
    ['answers with no status word', () => Buffer.of(0x90)],
  ])('that %s in the middle ends card-removed, and the next is read', async (_, instead) => {
    const client = await connect();
    for (const [chip, expected] of [
      [interrupted(passport.chip(), 8, () => instead(client)), { reason: 'card-removed' }],
      [passport.chip(), { verdict: 'valid' }],
    ]) {
      client.send({ type: 'scan', text: passport.mrz });
      client.cardArrived(chip);
      expect(await client.outcome()).toMatchObject(expected);
      client.cardLeft();
    }
  });
});

describe('a phone', () => {
  function present(client: RelayClient, wallet: SpecimenWallet) {
    if (wallet.qr) client.send({ type: 'scan', text: wallet.qr });
    else client.cardArrived(wallet.tag);
    return rig.resultOf(client.outcome());
  }

  it.each([
    ['qr', 'ble-central-client'],
    ['qr', 'ble-peripheral-server'],
    ['nfc-negotiated', 'ble-central-client'],
    ['nfc-static', 'nfc'],
  ])('that engages by %s presents a licence with a portrait over %s', async (engagement, transport) => {
    const wallet = walletOf({ engagement, methods: [transport] });
    const client = await connect({ bluetooth: bluetoothBeside(wallet) });
    const result = await present(client, wallet);
    expect(result).toMatchObject({ verdict: 'valid', data: { retrieval: { transport } } });
    expect(JSON.stringify(result.data.documents).length).toBeGreaterThan(30_000);
    expect(await until(() => wallet.ended)).toEqual({ by: 'reader', status: 20 });
    await until(() => transport === 'nfc' || client.received.some(({ type }) => type === 'release'));
  });

  it('is offered no radio that the client lacks', async () => {
    const client = await connect({ can: ['card', 'scan', 'ble-central', 'something-newer'] });
    const result = await present(client, walletOf({ methods: ['ble-central-client'] }));
    expect(result).toMatchObject({ reason: 'no-common-transport' });
  });

  it('is lost with its client', async () => {
    const wallet = walletOf({ consent: () => (client.socket.terminate(), new Promise(() => undefined)) });
    const client = await connect({ bluetooth: bluetoothBeside(wallet) });
    const { id } = await rig.call('/v1/sessions', { readerId: 'gate-1' });
    await expect(present(client, wallet)).rejects.toThrow('Closed');
    expect(await rig.resultOf({ resultId: id })).toMatchObject({ reason: 'device-lost' });
  });
});

describe('the next client', () => {
  it('takes the place of the last, and is not shown its outcome', async () => {
    const first = await connect();
    const { id } = await rig.call('/v1/sessions', { readerId: 'gate-1', mrz: passport.mrz });
    await new Promise((stalled) => first.cardArrived(interrupted(passport.chip(), 8, () => new Promise(stalled))));
    const second = await connect();
    expect(await first.closed).toMatchObject({ code: 4001 });
    expect(await rig.resultOf({ resultId: id })).toMatchObject({ reason: 'card-removed' });
    await second.renew(await token());
    expect(second.received.filter(({ state }) => state === 'outcome')).toEqual([]);
  });

  it('does not get the use of its scan', async () => {
    await (await connect()).scan(passport.mrz);
    const second = await connect();
    second.cardArrived(passport.chip());
    expect(await second.outcome()).toMatchObject({ reason: 'password-required' });
  });
});

describe('a token', () => {
  const dial = (protocols: string[], headers = {}) => {
    const socket = new WebSocket(`ws://127.0.0.1:${port}/relay`, protocols, { headers });
    return once(socket, 'open').then(() => socket.terminate());
  };

  it('is given only for the secret', async () => {
    expect((await askToken(port, `${SECRET}x`)).status).toBe(401);
    expect(await (await askToken()).json()).toEqual({ token: expect.stringMatching(/^[\w-]{43}$/), expiresIn: 60 });
  });

  it('is good once, also in a header, and the secret is none', async () => {
    const headers = { authorization: `Bearer ${await token()}` };
    await expect(dial(['idgate-relay.v2'], headers)).rejects.toThrow('400');
    await dial(['idgate-relay.v1'], headers);
    for (const refused of [headers, {}, { authorization: `Bearer ${SECRET}` }]) {
      await expect(dial(['idgate-relay.v1'], refused)).rejects.toThrow('401');
    }
  });
});

it.each([
  ['{', 4000, 'must be JSON'],
  ['null', 4000, 'message:'],
  ['{"type":"hello","can":[]}', 4000, 'come once'],
  ['{"type":"open-gate"}', 4000, 'type:'],
  ['{"type":"done","id":1,"data":"90 00"}', 4000, 'data: must be hexadecimal'],
  [JSON.stringify({ type: 'scan', text: '<'.repeat(8193) }), 4000, 'text:'],
  ['{"type":"renew","token":"old"}', 4002, 'token'],
  ['x'.repeat(300_000), 1009, ''],
])('closes the connection for bad message %#', async (text, code, reason) => {
  const client = await connect();
  client.socket.send(text);
  expect(await client.closed).toEqual({ code, reason: expect.stringContaining(reason) });
});

it('takes nothing before hello', async () => {
  const socket = new WebSocket(`ws://127.0.0.1:${port}/relay`, ['idgate-relay.v1', `token.${await token()}`]);
  const client = new RelayClient(socket);
  await once(socket, 'open');
  client.cardArrived(passport.chip());
  expect(await client.closed).toMatchObject({ code: 4000 });
});

describe('a relay of its own', () => {
  const parts = [];
  afterEach(() => parts.splice(0).forEach((part) => part.stop()));

  async function start(changes: object) {
    const at = await freePort();
    const [{ kind, options }] = (await rig.plan([{ type: 'relay', port: at, secretFile: 'secret' }])).parts;
    parts.push(kind.create({ ...options, ...changes }, { readerId: 'own', logger: silentLogger, folder: rig.folder }));
    await parts.at(-1).start({ working() {}, failing() {} });
    return at;
  }

  it("refuses a token that is too old, and another relay's", async () => {
    const at = await start({ tokenLife: 20 });
    const tokens = [await token(at), await token()];
    await sleep(40);
    for (const each of tokens) await expect(RelayClient.connect(`ws://127.0.0.1:${at}`, each)).rejects.toThrow('401');
  });

  it.each([
    ['whose stay is over', { stay: 50 }, {}, 4002],
    ['that answers no ping', { pingMs: 200 }, { autoPong: false }, 1006],
  ])('drops a client %s', async (_, changes, options, code) => {
    const client = await connect(options, await start(changes));
    expect(await client.closed).toMatchObject({ code });
  });

  it('speaks TLS, and tells its client when it stops', async () => {
    const name = ['-subj', '/CN=relay', '-addext', 'subjectAltName=IP:127.0.0.1'];
    const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', 'tls.key'];
    execFileSync('openssl', ['req', '-x509', ...name, ...key, '-out', 'tls.pem'], { cwd: rig.folder, stdio: 'pipe' });
    const at = await start({ tls: { certFile: 'tls.pem', keyFile: 'tls.key' } });
    const ca = readFileSync(join(rig.folder, 'tls.pem'));
    const headers = { authorization: `Bearer ${SECRET}` };
    const [response] = await once(
      request(`https://127.0.0.1:${at}/token`, { method: 'POST', ca, headers }).end(),
      'response',
    );
    const client = await RelayClient.connect(`wss://127.0.0.1:${at}`, (await json(response)).token, { ca });
    parts.pop().stop();
    expect(await client.closed).toMatchObject({ code: 1001 });
  });
});
