// Specimen wallet ⇄ Node's HTTP server on loopback ⇄ the Wi-Fi Aware driver, with a real hook process ⇄ agent ⇄ gateway.
import { createECDH } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { Server, createConnection } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { afterAll, afterEach, beforeAll, describe, expect, it } from '@jest/globals';
import { MAX_MESSAGE_BYTES } from '#protocols/transport';
import { connectHttp } from '../../apps/reader-agent/src/drivers/wifi-aware/http-peer.js';
import { wifiAware } from '../../apps/reader-agent/src/drivers/wifi-aware/index.js';
import { until } from '../../libs/messaging/src/testing/until.js';
import { PORTRAIT_BYTES, partEvents, portraitOf, startGates, walletOf } from './ble-wifi-gates.js';

const folder = mkdtempSync(join(tmpdir(), 'idgate-wifi-'));
const file = (name) => join(folder, name);
const partOf = (options) => wifiAware.create(wifiAware.options.parse(options), { folder });
const shell = (script, options = {}) => partOf({ command: ['sh', '-c', script], ...options });

// The hook of docs/radios.md, with a file in place of discovery.
const HOOK = `#!/bin/sh
rm -f released
read -r request
printf %s "$request" >request.json
cat endpoint.json
cat >/dev/null
touch released
`;
writeFileSync(file('hook.sh'), HOOK, { mode: 0o755 });
const part = partOf({ command: './hook.sh' });
const target = { serviceName: '94AB45CDBDEF675162183B12AC35EFAA', security: { passphrase: 'specimen' } };
const POST = { method: 'POST', path: '/mdoc', headers: {}, body: Buffer.of(1) } as const;
let gates, session, server;

beforeAll(async () => {
  gates = await startGates({ gate: part.radios });
});
afterEach(() => {
  session?.abort(new Error('over'));
  server?.close().closeAllConnections();
});
afterAll(async () => {
  await gates.stop();
  await part.stop();
  rmSync(folder, { recursive: true });
});

const signal = () => (session = new AbortController()).signal;

async function listen(handler, address = '127.0.0.1') {
  server = createServer(handler).listen(0, address);
  await once(server, 'listening');
  const endpoint = { address, port: server.address().port };
  writeFileSync(file('endpoint.json'), `${JSON.stringify(endpoint)}\n`);
  return endpoint;
}

const connections = () => new Promise((resolve) => server.getConnections((_, count) => resolve(count)));

describe('a presentation', () => {
  const hasIpv6 = existsSync('/proc/net/if_inet6') && readFileSync('/proc/net/if_inet6', 'utf8').includes(' lo');
  const [address, host] = hasIpv6 ? ['::1', '[::1]'] : ['127.0.0.1', '127.0.0.1'];

  it.each([
    { connection: 'keep-alive', sockets: 1 },
    { connection: 'close', sockets: 2 },
  ])(`is read whole from ${host}, with Connection: $connection`, async ({ connection, sockets }) => {
    const wallet = walletOf({ methods: ['wifi-aware'] });
    const requests = [];
    await listen(async (request, response) => {
      requests.push(request);
      const answer = await wallet.answer(await buffer(request));
      response.writeHead(200, { 'Content-Type': 'application/cbor', Connection: connection }).end(answer);
    }, address);
    const result = await gates.scan(wallet);

    expect(result).toMatchObject({ verdict: 'valid', data: { retrieval: { transport: 'wifi-aware' } } });
    expect(JSON.stringify(portraitOf(result)).length).toBeGreaterThan(PORTRAIT_BYTES);
    await until(async () => existsSync(file('released')) && (await connections()) === 0);
    expect(wallet.ended).toEqual({ by: 'reader', status: 20 });
    expect(new Set(requests.map(({ socket }) => socket)).size).toBe(sockets);
    expect(requests[0]).toMatchObject({
      ...{ method: 'POST', url: '/mdoc', httpVersion: '1.1' },
      headers: { host, 'content-type': 'application/cbor', 'content-length': expect.stringMatching(/^\d+$/) },
    });
    expect(JSON.parse(readFileSync(file('request.json'), 'utf8'))).toEqual({
      version: 1,
      serviceName: wallet.derive('NANService', 16).toString('hex').toUpperCase(),
      cipherSuite: 'NCS-SK-128',
      passphrase: wallet.derive('NANPassphrase', 32).toString('base64url'),
      supportedBands: '14',
    });
  });

  const declare = (response, length) => response.writeHead(200, { 'Content-Length': length });
  it.each([
    ['leaves in the middle', 'device-lost', (r) => declare(r, 9000).write('half', () => r.destroy())],
    ['leaves without a word', 'device-lost', (r) => r.destroy()],
    ['declares too much', 'device-error', (r) => declare(r, MAX_MESSAGE_BYTES + 1).flushHeaders()],
    ['sends too much, in chunks', 'device-error', (r) => r.write(Buffer.alloc(MAX_MESSAGE_BYTES + 1))],
    ['sends huge headers', 'device-error', (r) => r.writeHead(200, { Filler: 'x'.repeat(9000) }).flushHeaders()],
    ['redirects', 'device-error', (r) => r.writeHead(307, { Location: '/mdoc' }).end()],
    ['speaks no HTTP', 'device-error', (r) => r.socket.end('hello\r\n\r\n')],
  ])('with a phone that %s ends %s', async (_, reason, misbehave) => {
    let requests = 0;
    await listen((_request, response) => (requests++ === 0 ? misbehave(response) : response.end()));
    expect(await gates.scan(walletOf({ methods: ['wifi-aware'] }))).toMatchObject({ verdict: 'aborted', reason });
    await until(async () => existsSync(file('released')) && (await connections()) === 0);
  });
});

describe('the connection', () => {
  const limits = { connectMs: 5000, stallMs: 50 };

  it('waits for the holder, and not for a response that has stalled', async () => {
    const endpoint = await listen((_, response) => setTimeout(() => response.write('some'), 4 * limits.stallMs));
    const { status, body } = await (await connectHttp(endpoint, signal(), limits))(POST);
    expect(status).toBe(200);
    await expect(buffer(body)).rejects.toThrow('stopped sending');
  });

  it('is tried until the phone listens, within a limit', async () => {
    const endpoint = await listen((_, response) => response.end());
    // An open connection keeps the port ours while nothing listens on it.
    const keeper = createConnection(endpoint.port, endpoint.address).on('error', () => undefined);
    await once(server, 'connection');
    Server.prototype.close.call(server);
    await expect(connectHttp(endpoint, signal(), { ...limits, connectMs: 300 })).rejects.toThrow('no TCP connection');
    const connecting = connectHttp(endpoint, signal(), limits);
    setTimeout(() => server.listen(endpoint.port, endpoint.address), 150);
    expect((await (await connecting)(POST)).status).toBe(200);
    keeper.destroy();
  });

  it('is made again if the phone closes it before the request', async () => {
    const endpoint = await listen((_, response) => response.end());
    const closed = once(server, 'connection').then(([socket]) => once(socket.end(), 'close'));
    const peer = await connectHttp(endpoint, signal(), limits);
    await closed;
    expect((await peer(POST)).status).toBe(200);
  });
});

describe('a hook', () => {
  const connect = (hook, to = target) => hook.radios.wifiAware.connect(to, signal());

  it.each([
    ['exit 3', 'it ended with status 3'],
    ['true', 'it ended without an address'],
    ['head -1; cat', 'address: '],
    ['echo found it; cat', 'its answer is not JSON'],
    ['head -c 5000 /dev/zero; cat', 'longer than 4096'],
  ])('that runs "%s" fails with: %s', async (script, message) => {
    const error = await connect(shell(script)).catch((caught) => caught);
    expect(error.message).toContain(message);
    expect(error.message).not.toContain(target.security.passphrase);
  });

  it('may print its answer as it likes, and leave', async () => {
    await listen((_, response) => response.end());
    const peer = await connect(shell(`printf '\\357\\273\\277\\r\\n %s' "$(cat endpoint.json)"`));
    expect((await peer(POST)).status).toBe(200);
  });

  it('may indent its answer, and give the port as text', async () => {
    const { address, port } = await listen((_, response) => response.end());
    writeFileSync(file('endpoint.json'), JSON.stringify({ address, port: String(port) }, null, 2));
    expect((await (await connect(shell('cat endpoint.json; cat >/dev/null')))(POST)).status).toBe(200);
  });

  it('ends the request by failing', async () => {
    await listen(() => writeFileSync(file('lost'), ''));
    const peer = await connect(shell('cat endpoint.json; until [ -e lost ]; do sleep 0.02; done; exit 1'));
    await expect(peer(POST)).rejects.toThrow('socket hang up');
  });

  it("is killed if it will not go, and never sees the agent's settings", async () => {
    process.env.IDGATE_SPECIMEN_SECRET = 'specimen';
    const stubborn = shell('trap "" TERM; env >env; echo $$ >pid; exec sleep 600');
    const connecting = connect(stubborn).catch((caught) => caught.message);
    delete process.env.IDGATE_SPECIMEN_SECRET;
    const id = await until(() => existsSync(file('pid')) && Number(readFileSync(file('pid'), 'utf8')));
    await stubborn.stop();
    expect(await connecting).toContain('stopped');
    expect(existsSync(`/proc/${id}`)).toBe(false);
    expect(readFileSync(file('env'), 'utf8')).not.toContain('IDGATE_');
  });

  it('is given the key that the Handover Request offered, if it takes Diffie-Hellman', async () => {
    expect(part.radios.wifiAware.createDhInfo).toBeUndefined();
    await listen((_, response) => response.end());
    const agreeing = partOf({ command: './hook.sh', diffieHellman: true });
    const readerDhInfo = agreeing.radios.wifiAware.createDhInfo();
    await connect(agreeing, { ...target, security: { readerDhInfo, mdocDhInfo: Buffer.of(0, 19, 7) } });
    await agreeing.stop();
    const request = JSON.parse(readFileSync(file('request.json'), 'utf8'));
    const key = createECDH('prime256v1');
    key.setPrivateKey(request.readerPrivateKey, 'hex');
    const offered = `0013${key.getPublicKey('hex', 'compressed').slice(2)}`;
    expect(readerDhInfo.toString('hex')).toBe(offered);
    expect(request).toMatchObject({ cipherSuite: 'NCS-PK-2WDH-128', readerDhInfo: offered, mdocDhInfo: '001307' });
  });

  it.each([
    ['./hook.sh', 'ok'],
    ['sh', 'ok'],
    ['./absent', 'failed'],
    ['./endpoint.json', 'failed'],
    ['./', 'failed'],
  ])('named %s is found %s by the doctor', async (command, status) => {
    expect(await wifiAware.diagnose(wifiAware.options.parse({ command }), { folder })).toMatchObject([{ status }]);
  });

  it('that is missing fails a session, and is reported and not offered', async () => {
    const [absent, events] = [partOf({ command: './absent' }), partEvents()];
    await expect(connect(absent)).rejects.toThrow('ENOENT');
    absent.start(events);
    expect(events.reports).toEqual([expect.stringContaining('"./absent" is missing')]);
    expect(absent.radios).toEqual({});
    await absent.stop();
  });
});
