// The real transport, against servers that this file starts on loopback.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { afterEach, expect, it } from '@jest/globals';
import { OutboundClient } from './index.js';

const servers = [];
afterEach(() => servers.splice(0).forEach((server) => server.close().closeAllConnections()));

async function listen(handler) {
  const server = createServer(handler).listen(0, '127.0.0.1');
  servers.push(server);
  await once(server, 'listening');
  return { server, port: server.address().port };
}

function get(url, options = {}, request = {}) {
  const client = new OutboundClient({
    resolver: async () => ['127.0.0.1'],
    allowedAddresses: ['127.0.0.1'],
    retries: 0,
    ...options,
  });
  return client.get({ url, chosenBy: 'outside-data', maxBytes: 1000, timeoutMs: 10_000, ...request }, buffer);
}

const echo = (request, response) => response.end(`${request.headers.host} ${request.url}`);

it('connects to the address that was checked, and sends the name', async () => {
  const { port } = await listen(echo);
  expect(String((await get(`http://crl.invalid:${port}/a?b`)).value)).toBe(`crl.invalid:${port} /a?b`);
});

it('refuses a body that breaks off', async () => {
  const { port } = await listen((_, response) =>
    response.writeHead(200, { 'content-length': 10 }).write('half', () => response.destroy()),
  );
  await expect(get(`http://127.0.0.1:${port}/`)).rejects.toMatchObject({ code: 'unreachable' });
});

it('times out on a body that stalls', async () => {
  const { port } = await listen((_, response) => response.write('half'));
  await expect(get(`http://127.0.0.1:${port}/`, {}, { timeoutMs: 100 })).rejects.toMatchObject({ code: 'timeout' });
});

it('asks a proxy for a tunnel to the address that was checked', async () => {
  const { port } = await listen(echo);
  const proxy = await listen();
  const asked = [];
  proxy.server.on('connect', (request, socket) => {
    asked.push([request.url, request.headers['proxy-authorization']]);
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    socket.pipe(connect(port, '127.0.0.1')).pipe(socket);
  });
  const { value } = await get(`http://crl.invalid:${port}/a`, {
    env: { HTTP_PROXY: `http://u:p@127.0.0.1:${proxy.port}` },
  });
  expect(String(value)).toBe(`crl.invalid:${port} /a`);
  expect(asked).toEqual([[`127.0.0.1:${port}`, `Basic ${btoa('u:p')}`]]);
});

it('gives the whole URL to a proxy that resolves names', async () => {
  const { port } = await listen(echo);
  const { value } = await get('http://crl.invalid/a', {
    env: { HTTP_PROXY: `127.0.0.1:${port}` },
    proxyResolves: true,
  });
  expect(String(value)).toBe('crl.invalid http://crl.invalid/a');
});
