// The resolver and the transport are injected throughout this file: no packet leaves.
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { describe, expect, it } from '@jest/globals';
import { OutboundClient } from './index.js';
import { proxyFor } from './proxy.js';

const PUBLIC = '93.184.216.34';

function rig(answers = [{}], { resolves = () => [PUBLIC], ...options } = {}) {
  const hops = [];
  const waits = [];
  const client = new OutboundClient({
    resolver: async (name) => resolves(name),
    async transport(hop) {
      const { status = 200, headers = {}, body = 'list', fail } = answers[Math.min(hops.length, answers.length - 1)];
      hops.push(hop);
      if (fail) {
        throw Object.assign(new Error('failed'), { code: fail });
      }
      return { status, headers, body: Readable.from([Buffer.from(body)]) };
    },
    sleep: async (ms) => void waits.push(ms),
    ...options,
  });
  const get = (url, request = {}, read = buffer) =>
    client.get({ url, chosenBy: 'outside-data', maxBytes: 1000, timeoutMs: 5000, ...request }, read);
  return { get, hops, waits };
}

const redirect = (location) => ({ status: 302, headers: { location } });

describe('the address guard', () => {
  const SPECIAL = `0.0.0.0 0.1.2.3 10.0.0.1 100.64.0.1 127.0.0.1 169.254.1.1 172.16.0.1 172.31.255.255 192.0.0.8
    192.0.2.1 192.168.1.1 198.18.0.1 224.0.0.1 240.0.0.1 255.255.255.255 :: ::1 fe80::1 fec0::1 fd00::1 ff02::1
    ::ffff:127.0.0.1 ::ffff:a00:1 ::7f00:1 ::ffff:0:7f00:1 64:ff9b::a00:1 64:ff9b:1::1 2002:7f00:1:: 2001::1
    2001:db8::1 100::1`.split(/\s+/);

  it.each(SPECIAL)('refuses %s as a literal, behind a name, and after a redirect', async (address) => {
    const literal = `http://${address.includes(':') ? `[${address}]` : address}/`;
    const direct = rig([{}], { resolves: () => [PUBLIC, address] });
    await expect(direct.get(literal)).rejects.toMatchObject({ code: 'address-refused' });
    await expect(direct.get('http://crl.test/')).rejects.toMatchObject({ code: 'address-refused' });
    expect(direct.hops).toEqual([]);

    const redirected = rig([redirect(literal)]);
    await expect(redirected.get('http://crl.test/')).rejects.toMatchObject({ code: 'address-refused' });
    expect(redirected.hops).toHaveLength(1);
  });

  it.each(['2130706433', '0x7f.1', '0177.0.0.1', '127.1', 'crl.test@127.0.0.1', '１２７.0.0.1'])(
    'sees loopback in %s',
    async (host) => {
      await expect(rig().get(`http://${host}/`)).rejects.toMatchObject({ code: 'address-refused' });
    },
  );

  it.each([PUBLIC, '172.32.0.1', '2606:4700::1', '64:ff9b::5db8:d822'])('hands on %s, as checked', async (address) => {
    const { get, hops } = rig([{}], { resolves: () => [address] });
    await get('http://crl.test/');
    expect(hops.map((hop) => hop.addresses)).toEqual([[address]]);
  });

  it('checks a name again when a redirect returns to it', async () => {
    const answers = [[PUBLIC], ['10.0.0.1']];
    const { get } = rig([redirect('/again'), {}], { resolves: () => answers.shift() });
    await expect(get('http://crl.test/')).rejects.toMatchObject({ code: 'address-refused' });
  });

  it('allows the configured ranges and no more', async () => {
    const { get } = rig([{}], { allowedAddresses: ['10.1.0.0/16', 'fd00::1'] });
    await expect(get('http://10.1.2.3/')).resolves.toMatchObject({ modified: true });
    await expect(get('http://[fd00::1]/')).resolves.toMatchObject({ modified: true });
    await expect(get('http://10.2.0.1/')).rejects.toMatchObject({ code: 'address-refused' });
  });

  it("lets an operator's URL be private, but not a redirect away from it", async () => {
    const { get, hops } = rig([redirect('/moved'), redirect('https://10.0.0.2/')]);
    await expect(get('https://10.0.0.1/', { chosenBy: 'operator' })).rejects.toMatchObject({ code: 'address-refused' });
    expect(hops.map((hop) => hop.url.href)).toEqual(['https://10.0.0.1/', 'https://10.0.0.1/moved']);
  });

  it("keeps an operator's credentials from other hosts and from errors", async () => {
    const { get, hops } = rig([redirect('https://other.test/'), { status: 404 }]);
    const error = await get('https://me:p%40s+s@lists.test/?token=1', { chosenBy: 'operator' }).catch((e) => e);
    expect(hops.map((hop) => hop.headers.authorization)).toEqual([`Basic ${btoa('me:p@s+s')}`, undefined]);
    expect(error.message).toBe('other.test answered HTTP 404');
  });

  it('guards through a proxy too, unless the proxy is to resolve names', async () => {
    const options = { env: { HTTP_PROXY: 'proxy.test:3128' }, resolves: () => ['10.0.0.1'] };
    await expect(rig([{}], options).get('http://crl.test/')).rejects.toMatchObject({ code: 'address-refused' });

    const { get, hops } = rig([{}], { ...options, proxyResolves: true });
    await get('http://crl.test/');
    expect([hops[0].proxy.host, hops[0].addresses]).toEqual(['proxy.test:3128', undefined]);
    await expect(get('http://10.0.0.1/')).rejects.toMatchObject({ code: 'address-refused' });
    await expect(get('https://crl.test/')).rejects.toMatchObject({ code: 'address-refused' });
  });

  it.each([
    ['ldap://crl.test/', {}, 'url-refused'],
    ['no url', {}, 'url-refused'],
    ['http://crl.test/', redirect('file:///list'), 'url-refused'],
    ['https://crl.test/', redirect('http://crl.test/'), 'url-refused'],
    ['http://crl.test/', redirect('/loop'), 'too-many-redirects'],
    ['http://crl.test/', { status: 304 }, 'http-status'],
    ['http://crl.test/', { status: 206 }, 'http-status'],
  ])('refuses %s answering %j', async (url, answer, code) => {
    await expect(rig([answer]).get(url)).rejects.toMatchObject({ code });
  });
});

describe('a download', () => {
  it('is conditional', async () => {
    const { get, hops } = rig([{ headers: { etag: '"1"', 'last-modified': 'then' } }, { status: 304 }]);
    const { validators } = await get('http://crl.test/');
    expect(await get('http://crl.test/', { validators })).toEqual({ modified: false });
    expect(hops[1].headers).toMatchObject({ 'if-none-match': '"1"', 'if-modified-since': 'then' });
  });

  it.each([
    ['identity', (bytes) => bytes],
    ['gzip', gzipSync],
    ['br', brotliCompressSync],
  ])('is limited after decoding %s', async (encoding, encode) => {
    const fetch = (size) =>
      rig([{ headers: { 'content-encoding': encoding }, body: encode(Buffer.alloc(size)) }]).get('http://crl.test/');
    expect((await fetch(1000)).value).toEqual(Buffer.alloc(1000));
    await expect(fetch(1001)).rejects.toMatchObject({ code: 'too-large' });
  });

  it('is refused for its declared length, and for endless empty gzip members', async () => {
    const empty = Buffer.concat(Array(100).fill(gzipSync('')));
    for (const answer of [
      { headers: { 'content-length': '1001' } },
      { headers: { 'content-encoding': 'gzip' }, body: empty },
    ]) {
      await expect(rig([answer]).get('http://crl.test/')).rejects.toMatchObject({ code: 'too-large' });
    }
  });

  it('is retried with growing waits, and heeds Retry-After', async () => {
    const answers = [{ fail: 'ECONNRESET' }, { status: 503 }, { status: 429, headers: { 'retry-after': '7' } }, {}];
    const { get, waits } = rig(answers, { retries: 3 });
    expect(String((await get('http://crl.test/')).value)).toBe('list');
    expect([waits[0] >= 500, waits[1] > waits[0], waits[2]]).toEqual([true, true, 7000]);
  });

  it.each([
    [{ status: 503 }, 3],
    [{ status: 404 }, 1],
    [{ status: 503, headers: { 'retry-after': '3600' } }, 1],
  ])('gives up on %j after %i attempts', async (answer, attempts) => {
    const { get, hops } = rig([answer]);
    await expect(get('http://crl.test/')).rejects.toMatchObject({ code: 'http-status' });
    expect(hops).toHaveLength(attempts);
  });

  it("passes on its reader's error without a retry", async () => {
    const { get, hops } = rig();
    await expect(get('http://crl.test/', {}, () => Promise.reject(new RangeError('bad list')))).rejects.toThrow(
      RangeError,
    );
    expect(hops).toHaveLength(1);
  });

  it('times out while the name is being resolved', async () => {
    const { get } = rig([{}], { resolves: () => new Promise(() => {}) });
    await expect(get('http://crl.test/', { timeoutMs: 5 })).rejects.toMatchObject({ code: 'timeout' });
  });
});

it.each([
  ['https://a.example.test/', '', 'secure.test'],
  ['http://a.example.test/', '', 'plain.test'],
  ['https://a.example.test/', '*', undefined],
  ['https://a.example.test/', 'x.test, EXAMPLE.test', undefined],
  ['https://a.example.test/', '.example.test:443', undefined],
  ['https://a.example.test/', 'example.test:80', 'secure.test'],
  ['https://notexample.test/', 'example.test', 'secure.test'],
  ['https://10.1.2.3/', '10.0.0.0/8', undefined],
  ['https://[::1]/', '::1', undefined],
  ['https://[::1]:8443/', '[::1]:8443', undefined],
])('chooses the proxy for %s with NO_PROXY=%s', (url, NO_PROXY, host) => {
  const env = { https_proxy: 'http://secure.test', HTTP_PROXY: 'plain.test', NO_PROXY };
  expect(proxyFor(new URL(url), env)?.hostname).toBe(host);
});

it('keeps no Last-Modified from the future, which would make every later issue look unchanged', async () => {
  const { get } = rig([{ headers: { etag: '"a"', 'last-modified': 'Fri, 01 Jan 2100 00:00:00 GMT' } }]);
  expect((await get('http://crl.test/')).validators).toEqual({ etag: '"a"' });
});
