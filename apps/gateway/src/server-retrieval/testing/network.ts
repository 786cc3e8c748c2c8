// Issuers that answer wrongly, late or not at all, and URLs that must not be called.
import { gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, it } from '@jest/globals';
import { Aborted } from '#protocols';
import { eventually } from '../../testing/stores.js';
import { HOST, faults } from './bench.js';

const on = (path, answer) => ({
  answer: (request, usual, response) =>
    request.url.pathname.endsWith(path) ? answer(request, usual, response) : usual(),
});
const redirect = (location, status = 307) => ({ status, headers: { location } });
const sending = (headers, body) => (_, __, response) => void response.writeHead(200, headers).end(body);

function endless(_, __, response) {
  const more = () => !response.destroyed && response.write(Buffer.alloc(16_384, ' '), () => setImmediate(more));
  more();
}

export function networkTests(bench) {
  let site, elsewhere;
  beforeAll(async () => {
    site = await bench().start({}, { maxResponseBytes: 65_536 });
    elsewhere = await bench().start({ host: 'elsewhere.invalid' });
  });

  describe.each([
    ['webapi', '/identity'],
    ['oidc', '/token'],
  ])('an issuer by %s', (method, path) => {
    it.each([
      ['status 500', () => ({ status: 500 }), 'issuer-error'],
      ['status 404', () => ({ status: 404 }), 'issuer-error'],
      ['status 503', () => ({ status: 503 }), 'issuer-busy'],
      ['HTML', sending({ 'content-type': 'text/html' }, '<html>Sign in</html>'), 'issuer-bad-response'],
      [
        'a broken JWT',
        () => ({ status: 200, json: { version: '1.0', documents: ['a.b'], id_token: 'a.b' } }),
        'issuer-bad-response',
      ],
      ['an endless body', endless, 'issuer-response-too-large'],
      [
        'a body that inflates',
        sending({ 'content-encoding': 'gzip' }, gzipSync(Buffer.alloc(1e6))),
        'issuer-response-too-large',
      ],
      ['a dropped connection', (_, __, response) => void response.destroy(), 'issuer-unreachable'],
      ['endless redirects', () => redirect(path), 'issuer-bad-response'],
      ['a wait past the limit', () => ({ status: 202, headers: { 'retry-after': '600' } }), 'issuer-timeout'],
      ['a redirect to another origin', () => redirect(elsewhere.url + path), 'issuer-endpoint-refused'],
      ['a redirect to HTTP', () => redirect(site.url.replace('https', 'http') + path), 'issuer-endpoint-refused'],
      ['a 202 that points to another origin', () => redirect(elsewhere.url, 202), 'issuer-endpoint-refused'],
    ])('ends aborted, and is named, with %s', async (_, answer, reason) => {
      site.behave(on(path, answer));
      const result = await site.ask(method);
      expect(result).toMatchObject({ verdict: 'aborted', reason, message: expect.stringContaining('issuer utopia') });
      expect(JSON.stringify(result)).not.toContain(site.token);
      expect(elsewhere.seen).toEqual([]);
    });

    it('ends aborted when it is slow, and when it is down', async () => {
      const slow = await bench().start({}, { timeout: '100ms' });
      slow.behave({ answer: () => undefined });
      expect(await slow.ask(method)).toMatchObject({
        reason: 'issuer-timeout',
        message: expect.stringContaining('utopia'),
      });
      const down = await bench().start();
      await down.server.close();
      expect(await down.ask(method)).toMatchObject({
        reason: 'issuer-unreachable',
        message: expect.stringContaining('utopia'),
      });
    });

    it('may refuse a token', async () => {
      site.behave();
      expect(faults(await site.retrieve({ method, url: site.url, token: 'unknown' }))).toEqual(['token-refused']);
      site.behave();
      expect([faults(await site.ask(method)), site.paths().join()]).toEqual([
        [],
        expect.not.stringContaining('well-known'),
      ]);
    });
  });

  it.each([
    [{ status: 400 }, 'issuer-refused-request'],
    [{ status: 200, json: { version: '2.0', documents: [] } }, 'issuer-bad-response'],
    [{ status: 200, json: { version: '1.1', documents: null } }, 'issuer-no-document'],
  ])('WebAPI answers %j', async (reply, reason) => {
    site.behave({ answer: () => reply });
    expect(faults(await site.ask('webapi'))).toEqual([reason]);
  });

  it('polls after 202, and follows a redirect within the issuer, on one connection', async () => {
    const replies = [{ status: 202, headers: { 'retry-after': '0' } }, redirect('/identity?again')];
    const sockets = new Set();
    site.behave({ answer: (_, usual, { socket }) => (sockets.add(socket), replies.shift() ?? usual()) });
    expect((await site.ask('webapi')).verdict).toBe('valid');
    expect([site.seen.map(({ method }) => method), sockets.size]).toEqual([['POST', 'POST', 'POST'], 1]);
  });

  it('waits for a long poll, limits calls to that issuer alone, and can be cancelled', async () => {
    const retrieve = await bench().proxyFor({ slow: { ...site.entry, maxConcurrent: 2 }, other: elsewhere.entry });
    const ask = ({ url, token }, more) => retrieve({ method: 'webapi', url, token }, more);
    let approve;
    const approved = new Promise((resolve) => (approve = resolve));
    site.behave({ answer: (_, usual) => approved.then(usual) });
    const cancel = new AbortController();
    const [waiting, cancelled] = [ask(site), ask(site, { signal: cancel.signal })];
    await eventually(() => expect(site.seen).toHaveLength(2));
    expect([faults(await ask(site)), faults(await ask(elsewhere))]).toEqual([['issuer-busy'], []]);
    cancel.abort(new Aborted('cancelled'));
    expect(faults(await cancelled)).toEqual(['cancelled']);
    approve();
    expect([(await waiting).verdict, (await ask(site)).verdict]).toEqual(['valid', 'valid']);
    elsewhere.behave();
  });

  it.each([
    ['HTTP', (url) => url.replace('https', 'http')],
    ['another host', () => elsewhere.url],
    ['a longer host', (url) => url.replace(HOST, `${HOST}.elsewhere.invalid`)],
    ['the host as a user name', (url) => `${url}@elsewhere.invalid`],
    ['another path', (url) => `${url}/admin`],
    ['another port', (url) => url.replace(/\d+$/, '1')],
    ['credentials', (url) => url.replace('//', '//user:secret@')],
    ['an encoded dot segment', (url) => `${url}/identity/..%2fadmin`],
    ['a query', (url) => `${url}/?x=1`],
    ['no URL', () => '\u001b[2J'],
  ])('looks up and calls nothing for a token with %s', async (_, change) => {
    const lookups = [];
    const retrieve = await bench().proxyFor(
      { utopia: site.entry },
      { resolver: async (host) => (lookups.push(host), []) },
    );
    const result = await retrieve({ method: 'webapi', url: change(site.url), token: site.token });
    expect([faults(result), lookups]).toEqual([['issuer-not-allowed'], []]);
    expect(result.message).toMatch(/^[ -~]+$/);
  });

  it('knows an issuer by its URL however that is written', async () => {
    site.behave();
    for (const url of [`${site.url}/`, site.url.toUpperCase(), `${site.url}/identity`, ` ${site.url}\r\n`]) {
      expect((await site.retrieve({ method: 'webapi', url, token: site.token })).verdict).toBe('valid');
    }
  });

  it('refuses a configured host whose address is not public, unless that is allowed too', async () => {
    const guarded = await bench().start({}, { allowedAddresses: [] });
    expect([faults(await guarded.ask('webapi')), guarded.seen]).toEqual([['issuer-endpoint-refused'], []]);
  });

  it.each([
    ['authorization_endpoint', 'issuer-endpoint-refused'],
    ['token_endpoint', 'issuer-endpoint-refused'],
    ['registration_endpoint', 'issuer-endpoint-refused'],
    ['jwks_uri', 'issuer-endpoint-refused'],
    ['issuer', 'issuer-bad-response'],
  ])("refuses a provider's %s at another origin", async (name, reason) => {
    const fresh = await bench().start();
    const moved = on('openid-configuration', (_, usual) => ({
      status: 200,
      json: { ...usual().json, [name]: elsewhere.url },
    }));
    fresh.behave({ ...moved, header: { x5c: undefined } });
    expect([faults(await fresh.ask('oidc')), elsewhere.seen]).toEqual([[reason], []]);
  });

  it('follows a redirect to an origin that is configured', async () => {
    const moved = await bench().start({}, { otherOrigins: [site.url] });
    site.behave();
    moved.behave({ answer: () => redirect(`${site.url}/identity`) });
    expect((await moved.retrieve({ method: 'webapi', url: moved.url, token: site.token })).verdict).toBe('valid');
  });

  it('refuses the answer to an earlier request, by its state', async () => {
    let first;
    site.behave(on('/authorize', (_, usual) => (first ??= usual())));
    expect([faults(await site.ask('oidc')), faults(await site.ask('oidc'))]).toEqual([[], ['issuer-state-mismatch']]);
    expect(site.paths().filter((path) => path === '/token')).toHaveLength(1);
  });

  it('registers once for all calls and gateways, and again when the provider forgets, but not for ever', async () => {
    const fresh = await bench().start();
    const { clients } = fresh.server.provider;
    const second = await bench().proxyFor({ utopia: fresh.entry });
    const registrations = () => fresh.paths().filter((path) => path === '/register').length;
    const round = async () => {
      const results = await Promise.all([fresh.ask('oidc'), fresh.ask('oidc')]);
      results.push(await second({ method: 'oidc', url: fresh.url, token: fresh.token }));
      return [results.flatMap(faults), registrations()];
    };
    expect(await round()).toEqual([[], 1]);
    clients.clear();
    expect(await round()).toEqual([[], 2]);
    clients.clear();
    expect([faults(await fresh.ask('oidc')), registrations()]).toEqual([['issuer-refused-request'], 2]);
  });

  it('registers again when the token endpoint refuses the client, or its secret has expired', async () => {
    const fresh = await bench().start();
    const { clients } = fresh.server.provider;
    await fresh.ask('oidc');
    clients.forEach((client) => (client.secret = 'changed'));
    expect([faults(await fresh.ask('oidc')), clients.size]).toEqual([[], 2]);
    const { oidcClients } = bench().stores;
    const stored = await oidcClients.find(fresh.url);
    await oidcClients.replace(fresh.url, stored, { ...stored, secretExpiresAt: Date.now() / 1000 - 1 });
    expect([faults(await fresh.ask('oidc')), clients.size]).toEqual([[], 3]);
  });

  it('uses a client that was registered out of band', async () => {
    const fresh = await bench().start(
      {},
      { clientId: 'agreed', clientSecretFile: bench().write('client-secret', '\ufeffs3cret\r\n') },
    );
    fresh.server.provider.clients.set('agreed', { secret: 's3cret', redirectUris: ['http://127.0.0.1/idgate'] });
    expect([faults(await fresh.ask('oidc')), fresh.paths().includes('/register')]).toEqual([[], false]);
  });
}
