import { once } from 'node:events';
import { createConnection } from 'node:net';
import { afterAll, afterEach, beforeAll, describe, expect, it, jest } from '@jest/globals';
import { assignReader, createApiKey, enrolAgent, revokeAgent } from '#gateway';
import { ReaderAgent, VirtualReader } from '#reader-agent';
import { silentLogger } from '#runtime';
import { MdocHolder, SpecimenWallet, createMdocIssuer } from '#specimens';
import { TrustStore } from '#pki';
import { grantFrom } from '../../apps/cli/src/commands/key/run.js';
import { startIssuer } from '../../apps/gateway/src/testing/issuer.js';
import { PERSONAL, passport, pki, scan, slowChip, startRig } from '../../apps/gateway/src/testing/rig.js';
import { eventually } from '../../apps/gateway/src/testing/stores.js';

const READING = ['sessions', 'personal-data'];
const licences = createMdocIssuer();
const trust = new TrustStore({ ...pki.trust(), anchors: [...pki.trust().anchors, ...licences.trust().anchors] });
let rig, issuer, lh, ba, admin;
const agents = [];

const keyFor = async (scopes, groups?) => (await createApiKey(rig.stores, 'test', { scopes, groups })).token;

async function call(token, request, body?, { url = rig.gateway.url, headers = {} } = {}) {
  const [method, path] = request.split(' ');
  const response = await fetch(url + path, {
    method,
    headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json', ...headers },
    body: JSON.stringify(body),
  });
  const text = await response.text();
  const json = text && /json(;|$)/.test(response.headers.get('content-type')) ? JSON.parse(text) : undefined;
  return {
    status: response.status,
    text,
    body: json,
    retryAfter: response.headers.get('retry-after'),
    challenge: response.headers.get('www-authenticate'),
  };
}

/** The stream from its first event up to the first that matches. */
async function eventsUpTo(token, last, query = '') {
  const headers = { authorization: `Bearer ${token}`, 'last-event-id': '0-0' };
  let text = '';
  for await (const chunk of (await fetch(`${rig.gateway.url}/v1/events${query}`, { headers })).body) {
    if ((text += Buffer.from(chunk)).includes(last)) break;
  }
  return text;
}

async function connect(credentials) {
  const reader = new VirtualReader(credentials.readerIds[0]);
  const limits = { scanWaitMs: 10, restarts: 0 };
  const agent = new ReaderAgent({ ...rig, credentials, readers: [reader], logger: silentLogger, limits });
  agents.push(agent);
  await agent.start();
  return reader;
}

beforeAll(async () => {
  issuer = await startIssuer();
  rig = await startRig(issuer.env, { http: true, trust: () => trust });
  await assignReader(rig.stores, 'gate-2', 'ba');
  lh = await keyFor([...READING, 'audit'], ['lh']);
  ba = await keyFor([...READING, 'audit'], ['ba']);
  admin = await keyFor(['admin']);
});
afterEach(async () => {
  jest.restoreAllMocks();
  rig.reader.remove();
  await Promise.all(agents.splice(0).map((agent) => agent.stop()));
});
afterAll(() => (issuer.stop(), rig.stop()));

describe('scopes', () => {
  it('are declared by every /v1 route, and no other scope opens it', async () => {
    const { paths } = (await call('', 'GET /openapi.json')).body;
    const routes = Object.entries(paths).flatMap(([path, methods]) =>
      Object.entries(methods).map(([method, operation]) => [`${method.toUpperCase()} ${path}`, operation['x-scopes']]),
    );
    expect(Object.fromEntries(routes)).toMatchObject({
      'POST /v1/sessions': ['sessions'],
      'GET /v1/events': ['sessions'],
      'GET /v1/audit': ['audit'],
      'POST /v1/agents': ['admin'],
      'PUT /v1/readers/{id}/group': ['admin'],
    });
    for (const [route, needed] of routes.filter(([route]) => route.includes('/v1'))) {
      const others = [...READING, 'audit', 'admin'].filter((scope) => !needed.includes(scope));
      const token = issuer.token({ scope: others.map((scope) => `idgate:${scope}`), idgate_groups: '*' });
      expect([route, (await call(token, route.replace(/\{\w+\}/, 'x'))).status]).toEqual([route, 403]);
    }
    expect((await call(admin, 'HEAD /v1/sessions')).status).toBe(403);
  });

  it('are named to a caller that lacks them, as a token must spell them', async () => {
    expect(await call(issuer.token({ scope: 'audit', idgate_groups: '*' }), 'GET /v1/audit')).toMatchObject({
      challenge: 'Bearer realm="idgate", error="insufficient_scope", scope="idgate:audit"',
      body: { detail: expect.stringMatching(/idgate:audit.*IDGATE_OIDC_SCOPE_CLAIM/) },
    });
  });

  it('keep personal data from a caller that only runs sessions', async () => {
    const [gate, desk] = [await keyFor(['sessions']), await keyFor(READING)];
    const { resultId } = await rig.reader.present(passport.chip(), scan);
    const files = [...passport.files.dataGroups.values(), passport.files.sod].map((file) => file.toString('base64'));
    for (const [request, body] of [[`GET /v1/sessions/${resultId}`], ['POST /v1/verifications/passport', { files }]]) {
      const { text } = await call(gate, request, body);
      expect(text).toContain('"verdict":"valid"');
      expect(text).not.toMatch(PERSONAL);
      expect((await call(desk, request, body)).text).toMatch(PERSONAL);
    }
  });

  it('come from a token too, which reaches no reader unless it names groups', async () => {
    const readers = (claims) => call(issuer.token({ scope: 'idgate:sessions', ...claims }), 'GET /v1/readers');
    expect((await readers({ idgate_groups: ['ba'] })).body.readers).toMatchObject([{ id: 'gate-2' }]);
    expect((await readers({})).status).toBe(403);
    expect((await readers({ idgate_groups: '*', aud: 'other' })).status).toBe(401);
    expect((await call(issuer.token({ scope: 'idgate:admin', idgate_groups: 'ba' }), 'GET /v1/agents')).status).toBe(
      403,
    );
  });

  it('are read from the flags of `key create`', () => {
    expect(grantFrom({})).toEqual({ scopes: READING });
    expect(grantFrom({ scope: ['Audit, sessions', 'audit'], group: ['LH,'] })).toEqual({
      scopes: ['audit', 'sessions'],
      groups: ['lh'],
    });
    expect(() => grantFrom({ group: [''] })).toThrow(/--group needs/);
    expect(() => grantFrom({ scope: ['root'] })).toThrow(/not a scope/);
    expect(() => grantFrom({ scope: ['admin'], group: ['lh'] })).toThrow(/cannot go with --group/);
  });
});

it('refuses an unknown parameter on every route, so that ?profile= is not passed over', async () => {
  const { paths } = (await call('', 'GET /openapi.json')).body;
  const token = await keyFor([...READING, 'audit', 'admin']);
  for (const path of Object.keys(paths).filter((each) => each.startsWith('/v1'))) {
    for (const method of Object.keys(paths[path])) {
      const route = `${method.toUpperCase()} ${path.replace(/\{\w+\}/, 'x')}?profile=tr-03135`;
      const { body } = await call(token, route, route.startsWith('POST /v1/sessions?') ? { readerId: 'x' } : undefined);
      expect([route, body.errors?.[0].parameter]).toEqual([route, 'query']);
    }
  }
  expect((await call('', 'GET /healthz?probe=1')).status).toBe(200);
});

it('audits no export for HEAD', async () => {
  expect((await call(lh, 'HEAD /v1/audit')).status).toBe(200);
  expect(await rig.audited('audit.exported')).toEqual([]);
});

describe('groups', () => {
  const move = (group) => call(admin, 'PUT /v1/readers/gate-1/group', { group });

  it("keep one airline from another's readers and passengers on every route", async () => {
    await move('LH');
    const { id } = (await call(lh, 'POST /v1/sessions', { readerId: 'gate-1' })).body;
    for (const request of ['GET /v1/sessions/ID', 'GET /v1/sessions/ID?wait=20', 'DELETE /v1/sessions/ID']) {
      expect(await call(ba, request.replace('ID', id))).toEqual(await call(ba, request.replace('ID', 'none')));
    }
    expect(await call(ba, 'GET /v1/readers/gate-1')).toEqual(await call(ba, 'GET /v1/readers/none'));
    expect(await call(ba, 'POST /v1/sessions', { readerId: 'gate-1' })).toEqual(
      await call(ba, 'POST /v1/sessions', { readerId: 'none' }),
    );
    expect(await rig.reader.present(passport.chip(), scan)).toMatchObject({ resultId: id, verdict: 'valid' });

    for (const path of ['sessions', 'sessions?readerId=gate-1', 'readers', 'audit']) {
      expect((await call(lh, `GET /v1/${path}`)).text).toContain('gate-1');
      expect(await call(ba, `GET /v1/${path}`)).toMatchObject({
        status: 200,
        text: expect.not.stringContaining('gate-1'),
      });
    }
    const own = (await call(ba, 'POST /v1/sessions', { readerId: 'gate-2' })).body.id;
    expect(await eventsUpTo(ba, own)).not.toContain('gate-1');
    expect(await eventsUpTo(lh, 'session.ended')).toMatch(new RegExp(`${id}.*reader.status`, 's'));
    expect((await call(ba, `DELETE /v1/sessions/${own}`)).status).toBe(200);
  });

  it('stay with a session when its reader changes hands', async () => {
    await move('lh');
    const earlier = (await rig.reader.present(passport.chip(), scan)).resultId;
    rig.reader.remove();
    const armed = (await call(lh, 'POST /v1/sessions', { readerId: 'gate-1' })).body.id;
    await move('ba');
    const later = (await rig.reader.present(passport.chip(), scan)).resultId;
    const statuses = (token) =>
      Promise.all([earlier, armed, later].map(async (id) => (await call(token, `GET /v1/sessions/${id}`)).status));
    expect([await statuses(lh), await statuses(ba)]).toEqual([
      [200, 200, 404],
      [404, 404, 200],
    ]);
    expect((await call(ba, 'GET /v1/sessions?readerId=gate-1')).body.sessions).toMatchObject([{ id: later }]);
    expect((await call(lh, 'GET /v1/sessions?readerId=gate-1&limit=1')).body.sessions).toMatchObject([{ id: armed }]);
    expect((await call(lh, `DELETE /v1/sessions/${armed}`)).body.result.reason).toBe('cancelled');

    expect((await call(admin, 'DELETE /v1/readers/gate-1/group')).status).toBe(200);
    expect((await call(ba, 'GET /v1/readers/gate-1')).status).toBe(404);
  });

  it('let no other caller take the elements of an mdoc that are given once', async () => {
    await move('lh');
    const gate = await keyFor(['sessions'], ['lh']);
    const { resultId } = await rig.reader.presentPhone(new SpecimenWallet(new MdocHolder([licences.issue()])));
    const wait = (token) => call(token, `GET /v1/sessions/${resultId}?wait=5`);
    expect((await wait(ba)).status).toBe(404);
    expect((await wait(gate)).body).toMatchObject({ personalData: 'omitted' });
    expect((await call(lh, `HEAD /v1/sessions/${resultId}?wait=5`)).status).toBe(200);
    expect((await wait(lh)).body.transientData).toBe('included');
  });
});

describe('agents', () => {
  it('are enrolled, listed and revoked over the API, which ends a running session', async () => {
    const wanted = { id: 'desk', readerIds: ['desk-1'], group: 'lh' };
    const { body: credentials } = await call(admin, 'POST /v1/agents', wanted);
    expect((await call(admin, 'POST /v1/agents', wanted)).status).toBe(409);
    const reader = await connect(credentials);
    const chip = slowChip();
    const outcome = reader.present(chip, scan);
    await chip.reached;
    expect((await call(admin, 'DELETE /v1/agents/desk')).body.revokedAt).toBeDefined();
    expect(await outcome).toMatchObject({ verdict: 'aborted', reason: 'agent-revoked' });
    chip.release();
    expect((await call(admin, 'GET /v1/agents')).body.agents).toMatchObject([{ id: 'desk' }, { id: 'pier' }]);
    expect((await call(admin, 'DELETE /v1/agents/none')).status).toBe(404);
    expect(await rig.audited('agent.revoked')).toMatchObject([{ agentId: 'desk', by: admin.slice(4, 16) }]);
  });

  it('get no verdict when revoked just before it, even if the name is enrolled again', async () => {
    const enrol = () => enrolAgent(rig.stores, { agentId: 'kiosk', readerIds: ['kiosk-1'] });
    const reader = await connect(await enrol());
    const { SessionRunner } = await import('../../apps/gateway/src/sessions/runner.js');
    jest.spyOn(SessionRunner.prototype, 'interruptRevoked').mockResolvedValue();
    const chip = slowChip();
    const outcome = reader.present(chip, scan);
    await chip.reached;
    await revokeAgent(rig.stores, 'kiosk').then(enrol);
    chip.release();
    expect(await outcome).toMatchObject({ verdict: 'aborted', reason: 'agent-revoked' });
  });
});

it('gives back the room of requests that were queued on a connection that has ended', async () => {
  const { url } = await rig.addGateway({ config: { ...rig.config, httpOpenLimit: 3 } });
  const request = `GET /v1/events HTTP/1.1\r\nHost: idgate\r\nAuthorization: Bearer ${lh}\r\n\r\n`;
  const status = async () => (await call(lh, 'GET /v1/readers', undefined, { url })).status;
  for (let round = 0; round < 2; round++) {
    const socket = createConnection(Number(new URL(url).port), '127.0.0.1');
    socket.write(request.repeat(3));
    await once(socket, 'data');
    await eventually(async () => expect(await status()).toBe(429));
    socket.destroy();
    await eventually(async () => expect(await status()).toBe(200));
  }
  const headers = { authorization: `Bearer ${lh}` };
  const streams = await Promise.all([1, 2, 3].map(() => fetch(`${url}/v1/events`, { headers })));
  expect(streams.map((stream) => stream.status)).toEqual([200, 200, 200]);
});

it('limits each caller, and each address that sends wrong credentials', async () => {
  const limits = { httpRateLimit: 3, httpRefusalLimit: 2, httpTrustedProxies: ['127.0.0.1'] };
  const { url } = await rig.addGateway({ config: { ...rig.config, ...limits } });
  const from = (address, token) =>
    call(token, 'GET /v1/readers', undefined, { url, headers: { 'x-forwarded-for': address } });
  const statuses = async (...tries) => {
    const answers = [];
    for (const [address, token] of tries) answers.push((await from(address, token)).status);
    return answers;
  };
  const [a, b] = ['192.0.2.1', '192.0.2.2'];
  expect(await statuses([a, lh], [a, 'x'], [a, 'y'], [a, 'z'], [b, 'z'], [a, lh])).toEqual([
    200, 401, 401, 429, 401, 200,
  ]);
  const lookUp = jest.spyOn(rig.stores.apiKeys, 'authenticate');
  expect((await from(a, 'z')).retryAfter).toMatch(/^[1-3]\d$/);
  expect(lookUp).not.toHaveBeenCalled();
  expect(await statuses([b, lh], [b, lh], [b, ba])).toEqual([200, 429, 200]);
  expect((await from(b, lh)).retryAfter).toMatch(/^[1-9]\d?$/);

  await call('x', 'GET /v1/readers', undefined, { headers: { 'x-forwarded-for': b } });
  await eventually(async () =>
    expect((await rig.audited('credential.refused')).at(-1)).toMatchObject({
      cause: 'malformed',
      address: '127.0.0.1',
    }),
  );
});
