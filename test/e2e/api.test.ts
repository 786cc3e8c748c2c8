import { connect } from 'node:net';
import { text as readText } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { afterAll, afterEach, beforeAll, describe, expect, it, jest } from '@jest/globals';
import Ajv from 'ajv';
import addFormats from 'ajv-formats';
import { createApiKey, enrolAgent, revokeApiKey } from '#gateway';
import { issuePassport } from '#specimens';
import { PERSONAL, passport, pki, scan, startRig } from '../../apps/gateway/src/testing/rig.js';
import { eventually } from '../../apps/gateway/src/testing/stores.js';

let rig, key, openApi, ajv;

beforeAll(async () => {
  rig = await startRig({ IDGATE_HTTP_REFUSAL_LIMIT: '1000' }, { http: true });
  key = await createApiKey(rig.stores, 'test');
  openApi = await (await fetch(`${rig.gateway.url}/openapi.json`)).json();
  // The document lets answers grow. Closed here, it shows a field that is sent but not described.
  const closed = JSON.parse(JSON.stringify(openApi), (_, value) =>
    value?.type === 'object' && value.properties ? { additionalProperties: false, ...value } : value,
  );
  ajv = addFormats(new Ajv({ strict: false })).addSchema(closed, 'api');
});
afterEach(() => {
  jest.restoreAllMocks();
  rig.reader.remove();
});
afterAll(() => rig.stop());

function expectFit(path: string[], value) {
  const validate = ajv.getSchema(
    `api#/${path.map((part) => encodeURIComponent(part.replaceAll('/', '~1'))).join('/')}`,
  );
  expect(validate ? (validate(value), validate.errors) : `${path.join(' ')} is not described`).toBeNull();
}

/** Every answer in this file is checked against /openapi.json on its way. */
async function call(method, path, body?, headers = {}) {
  const response = await fetch(rig.gateway.url + path, {
    method,
    headers: { authorization: `Bearer ${key.token}`, 'content-type': 'application/json', ...headers },
    body: typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body),
  });
  const text = await response.text();
  const [type] = response.headers.get('content-type').split(';');
  const value = type.endsWith('json') ? JSON.parse(text) : text;
  const route = Object.keys(openApi.paths).find((each) =>
    new RegExp(`^${each.replace('{id}', '[\\w-]+')}(\\?|$)`).test(path),
  );
  const operation = [
    'paths',
    route,
    method.toLowerCase(),
    'responses',
    String(response.status),
    'content',
    type,
    'schema',
  ];
  expectFit(openApi.paths[route]?.[method.toLowerCase()] ? operation : ['components', 'schemas', 'Problem'], value);
  expect(response.headers.get('cache-control')).toBe('no-store');
  if (response.ok && body !== undefined && !Buffer.isBuffer(body)) {
    expectFit(['paths', route, 'post', 'requestBody', 'content', 'application/json', 'schema'], body);
  } else if (!response.ok) {
    expect([type, value.status]).toEqual(['application/problem+json', response.status]);
    expect(text).not.toMatch(PERSONAL);
  }
  return { status: response.status, headers: response.headers, body: value, code: value.type?.split(':').at(-1) };
}

async function listen(query = '', headers = {}) {
  const hangUp = new AbortController();
  const response = await fetch(`${rig.gateway.url}/v1/events${query}`, {
    headers: { authorization: `Bearer ${key.token}`, ...headers },
    signal: hangUp.signal,
  });
  let text = '';
  const ended = (async () => {
    for await (const chunk of response.body) text += Buffer.from(chunk);
  })().catch(() => undefined);
  const events = () => [...text.matchAll(/^data: (.*)\n\n/gm)].map(([, json]) => JSON.parse(json));
  return { events, ended, close: () => hangUp.abort() };
}

const filesOf = ({ files }) => [...files.dataGroups.values(), files.sod].map((file) => file.toString('base64'));
const verify = (body) => call('POST', '/v1/verifications/passport', body);
const { documentNumber, dateOfBirth, dateOfExpiry } = passport.fields;

describe('/v1/sessions', () => {
  it.each([
    ['an MRZ', { mrz: passport.mrz }],
    ['three fields', { fields: { documentNumber, dateOfBirth, dateOfExpiry } }],
    ['a CAN', { can: passport.can }],
  ])('arms a reader with %s, and waits for the result', async (_, access) => {
    const created = await call('POST', '/v1/sessions', { readerId: 'gate-1', ...access });
    expect(created).toMatchObject({ status: 201, body: { state: 'armed', agentId: 'pier' } });
    const waiting = call('GET', `${created.headers.get('location')}?wait=20`);
    await rig.reader.present(passport.chip());
    const { body } = await waiting;
    expect(body).toMatchObject({ state: 'ended', personalData: 'included', result: { id: body.id, verdict: 'valid' } });
    expect(JSON.stringify(body.result.data)).toMatch(PERSONAL);
    expect((await rig.audited('session.ended')).at(-1)).toMatchObject({ id: body.id, keyId: key.id, origin: 'api' });
  });

  it('lists recent sessions without personal data, and will not cancel one that has ended', async () => {
    const { resultId } = await rig.reader.present(passport.chip(), scan);
    const { body } = await call('GET', '/v1/sessions?readerId=gate-1&limit=1');
    expect(body.sessions).toMatchObject([{ id: resultId, personalData: 'omitted', result: { verdict: 'valid' } }]);
    expect(JSON.stringify(body)).not.toMatch(PERSONAL);
    expect(await call('DELETE', `/v1/sessions/${resultId}`)).toMatchObject({ status: 409, code: 'session-ended' });
  });

  it('returns a session as it is when the wait is over, and cancels it', async () => {
    const { body } = await call('POST', '/v1/sessions?wait=0.05', { readerId: 'gate-2' });
    expect(body.state).toBe('armed');
    expect(await call('POST', '/v1/sessions', { readerId: 'gate-2' })).toMatchObject({
      status: 409,
      body: { sessionId: body.id },
    });
    expect((await call('DELETE', `/v1/sessions/${body.id}`)).body.result.reason).toBe('cancelled');
  });
});

describe('/v1/verifications/passport', () => {
  it('judges files in any order, under any names, and audits the verdict', async () => {
    const named = Object.fromEntries(
      filesOf(passport).map((file, i) => [`${i}.bin`, file.replace(/.{76}/g, '$&\r\n')]),
    );
    const { status, body } = await verify({ files: named, mrz: passport.mrz, profile: 'tr-03135' });
    expect([status, body.verdict, body.profile]).toEqual([200, 'valid', 'tr-03135']);
    expect((await rig.audited('verification.ended')).at(-1)).toMatchObject({
      id: body.id,
      verdict: 'valid',
      keyId: key.id,
    });
  });

  it.each([
    ['data-integrity', () => ({ files: filesOf(issuePassport(pki, { forgery: { alter: [2] } })) })],
    ['validity', () => ({ files: filesOf(passport), at: '2070-01-01' })],
    [
      'mrz-match',
      () => ({ files: filesOf(passport), mrz: issuePassport(pki, { mrz: { documentNumber: 'OTHER0001' } }).mrz }),
    ],
  ])('answers a failed %s with a verdict', async (id, request) => {
    const { status, body } = await verify(request());
    expect([status, body.verdict]).toEqual([200, 'invalid']);
    expect(body.checks).toContainEqual(expect.objectContaining({ id, status: 'failed' }));
  });

  it('reads a body as Windows saves it, with null for what is not set', async () => {
    const utf16 = Buffer.from(`\uFEFF${JSON.stringify({ files: filesOf(passport), at: null })}\r\n`, 'utf16le');
    expect((await verify(utf16)).body.verdict).toBe('valid');
  });
});

describe('problems', () => {
  const reader = { readerId: 'gate-1' };
  const files = 'POST /v1/verifications/passport';

  it.each([
    ['no such route', `GET /v1/${documentNumber}`, undefined, 'not-found'],
    ['no such method', 'PUT /v1/sessions', {}, 'method-not-allowed'],
    ['no such session', `GET /v1/sessions/${documentNumber}`, undefined, 'not-found'],
    ['no such reader', `GET /v1/readers/${documentNumber}`, undefined, 'not-found'],
    ['a broken address', `GET /v1/sessions/${documentNumber}%zz`, undefined, 'invalid-request'],
    ['an unknown parameter', `GET /v1/sessions?${documentNumber}=1`, undefined, 'invalid-request'],
    ['too long a wait', 'GET /v1/sessions/x?wait=301', undefined, 'invalid-request'],
    ['a bad event id', `GET /v1/events?after=${documentNumber}`, undefined, 'invalid-request'],
    ['no body', 'POST /v1/sessions', undefined, 'invalid-request'],
    ['bad JSON', 'POST /v1/sessions', `{"mrz":${documentNumber}}`, 'invalid-request'],
    ['deep JSON', files, `{"files":${'['.repeat(100_000)}${']'.repeat(100_000)}}`, 'invalid-request'],
    ['an unknown field', 'POST /v1/sessions', { ...reader, [documentNumber]: 1 }, 'invalid-request'],
    ['an unknown profile', 'POST /v1/sessions', { ...reader, profile: documentNumber }, 'invalid-request'],
    ['two keys', 'POST /v1/sessions', { ...reader, mrz: passport.mrz, can: passport.can }, 'invalid-request'],
    ['a reader that is not enrolled', 'POST /v1/sessions', { readerId: documentNumber }, 'unknown-reader'],
    ['a cut MRZ', 'POST /v1/sessions', { ...reader, mrz: passport.mrz.slice(0, -30) }, 'unreadable-access-key'],
    ['an empty MRZ', 'POST /v1/sessions', { ...reader, mrz: '' }, 'unreadable-access-key'],
    ['a large body', 'POST /v1/sessions', { mrz: passport.mrz.repeat(200) }, 'body-too-large'],
    ['a file that is no string', files, { files: { [documentNumber]: 1 } }, 'invalid-request'],
    ['a file that is no base64', files, { files: { [documentNumber]: passport.mrz } }, 'invalid-request'],
    ['too many files', files, { files: Array(65).fill('AA==') }, 'invalid-request'],
    ['a day that does not exist', files, { files: [], at: '2030-02-30' }, 'invalid-request'],
    ['no EF.SOD', files, { files: filesOf(passport).slice(0, -1) }, 'unreadable-document'],
    ['a cut EF.SOD', files, { files: [filesOf(passport).at(-1).slice(0, 400)] }, 'unreadable-document'],
  ])('answers %s', async (_, request, body, code) => {
    const [method, path] = request.split(' ');
    expect((await call(method, path, body)).code).toBe(code);
  });

  it('points at the wrong field, and asks for JSON', async () => {
    const { body } = await call('POST', '/v1/sessions', { ...reader, fields: { documentNumber, dateOfBirth } });
    expect(body.errors).toMatchObject([{ pointer: '#/fields/dateOfExpiry' }]);
    expect((await call('POST', '/v1/sessions', 'a=b', { 'content-type': 'text/plain' })).status).toBe(415);
  });

  it('names the methods that a path has', async () => {
    expect((await call('OPTIONS', '/v1/sessions/x/?wait=1')).headers.get('allow')).toBe('GET, HEAD, DELETE');
  });

  it('names a compressed body and large headers, and takes an empty body of any type', async () => {
    const compressed = await call('POST', '/v1/sessions', gzipSync('{}'), { 'content-encoding': 'gzip' });
    expect(compressed.body).toMatchObject({ status: 415, detail: expect.stringContaining('Content-Encoding') });
    const large = await call('GET', '/v1/readers', undefined, { cookie: 'a'.repeat(20_000) });
    expect(large.body.detail).toMatch(/^Its headers are larger/);
    expect((await call('DELETE', '/v1/sessions/x', '', { 'content-type': 'text/plain' })).code).toBe('not-found');
  });

  it('answers what is not HTTP at all', async () => {
    const socket = connect(Number(new URL(rig.gateway.url).port), '127.0.0.1').end('hello\r\n\r\n');
    expect(await readText(socket)).toMatch(/^HTTP\/1.1 400 .*urn:idgate:problem:invalid-request/s);
  });
});

describe('API keys', () => {
  it('are needed on every /v1 route, however it is spelled, and refusals are audited with a bound', async () => {
    const routes = Object.entries(openApi.paths)
      .filter(([path]) => path.startsWith('/v1'))
      .flatMap(([path, methods]) =>
        Object.keys(methods).map((method) => [method.toUpperCase(), path.replace('{id}', 'x')]),
      );
    expect(routes.length).toBeGreaterThanOrEqual(8);
    const wrong = { authorization: `Bearer ${key.token.slice(0, -64)}${'0'.repeat(64)}` };
    for (const [method, path] of [...routes, ...routes, ['GET', '/%761/readers'], ['GET', '/v1/nothing']]) {
      const { status, headers } = await call(method, path, undefined, wrong);
      expect([path, status, headers.get('www-authenticate')]).toEqual([
        path,
        401,
        'Bearer realm="idgate", error="invalid_token"',
      ]);
    }
    const bare = await fetch(`${rig.gateway.url}/v1/readers`);
    expect([bare.status, bare.headers.get('www-authenticate')]).toEqual([401, 'Bearer realm="idgate"']);
    await eventually(async () =>
      expect((await rig.audited('credential.refused')).map(({ cause }) => cause)).toEqual([
        ...Array(10).fill('unknown'),
        'missing',
      ]),
    );
  });

  it('stop working at once when revoked, in an open stream and an open wait too', async () => {
    const other = await createApiKey(rig.stores, 'other');
    const authorization = `bearer ${other.token}`;
    const stream = await listen('', { authorization });
    const waiting = call('POST', '/v1/sessions?wait=20', { readerId: 'gate-1', can: passport.can }, { authorization });
    await eventually(() => expect(stream.events().map(({ type }) => type)).toContain('session.armed'));
    await revokeApiKey(rig.stores, other.id);
    await rig.reader.present(passport.chip());
    await stream.ended;
    expect(stream.events().map(({ type }) => type)).not.toContain('session.reading');
    expect((await waiting).status).toBe(401);
    expect((await call('GET', '/v1/readers', undefined, { authorization })).status).toBe(401);
  });
});

describe('/v1/events', () => {
  it('tells of a session without personal data, and resumes after the last event seen', async () => {
    const stream = await listen('?readerId=gate-1');
    const { resultId } = await rig.reader.present(passport.chip(), scan);
    const ofSession = ({ events }) => events().filter(({ sessionId }) => sessionId === resultId);
    await eventually(() =>
      expect(ofSession(stream)).toMatchObject([{ type: 'session.reading' }, { verdict: 'valid' }]),
    );
    stream.close();
    stream.events().forEach((event) => expectFit(['components', 'schemas', 'Event'], event));
    expect(JSON.stringify(stream.events())).not.toMatch(PERSONAL);

    const resumed = await listen('?after=0-0', { 'last-event-id': ofSession(stream)[0].id });
    await eventually(() => expect(ofSession(resumed)).toEqual(ofSession(stream).slice(1)));
    resumed.close();
  });

  it('ends its answer to HEAD', async () => {
    const socket = connect(Number(new URL(rig.gateway.url).port), '127.0.0.1').setTimeout(3000, () => socket.destroy());
    socket.write(`HEAD /v1/events HTTP/1.1\r\nHost: idgate\r\nAuthorization: Bearer ${key.token}\r\n\r\n`);
    expect(await readText(socket)).toMatch(/^HTTP\/1.1 200 .*event-stream/s);
  });

  it('says when events are no longer kept', async () => {
    const stream = await listen('', { 'last-event-id': '1-0' });
    await eventually(() => expect(stream.events()[0].type).toBe('events.missed'));
    stream.close();
  });
});

describe('operations', () => {
  it('lists readers with their state', async () => {
    await enrolAgent(rig.stores, { agentId: 'unplugged', readerIds: ['gate-3'] });
    await eventually(async () =>
      expect((await call('GET', '/v1/readers')).body.readers).toMatchObject([
        { id: 'gate-1', state: 'idle', profile: 'default' },
        { id: 'gate-2' },
        { id: 'gate-3', state: 'offline' },
      ]),
    );
    expect((await call('GET', '/v1/readers/gate-1')).body.seenAt).toBeDefined();
  });

  it('counts results, and labels requests by route alone', async () => {
    await rig.reader.present(passport.chip(), scan);
    await call('GET', `/v1/sessions/${documentNumber}`);
    const { body } = await call('GET', '/metrics', undefined, { authorization: '' });
    expect(body).toMatch(/^idgate_results_total\{origin="reader",kind="passport",verdict="valid".*\} [1-9]/m);
    expect(body).toContain('route="GET /v1/sessions/:id",status="404"');
    expect(body + rig.logs.join()).not.toMatch(PERSONAL);
  });

  it('names a port that is taken', async () => {
    const config = { ...rig.config, httpPort: Number(new URL(rig.gateway.url).port) };
    await expect(rig.addGateway({ config })).rejects.toThrow(/the port is in use.*IDGATE_HTTP_PORT/);
  });

  it('gives no verdict, and is not ready, while the audit log fails', async () => {
    expect((await call('GET', '/readyz')).status).toBe(200);
    jest.spyOn(rig.stores.audit, 'append').mockRejectedValue(new Error('disk full'));
    expect((await verify({ files: filesOf(passport) })).code).toBe('unavailable');
    expect((await call('GET', '/readyz')).body.detail).toBe('Not ready: the audit log is failing.');
    expect((await call('GET', '/healthz')).status).toBe(200);
  });

  it('ends streams and answers waits when it stops', async () => {
    const stream = await listen();
    const waiting = call('POST', '/v1/sessions?wait=300', { readerId: 'gate-2' });
    await eventually(() => expect(stream.events().map(({ type }) => type)).toContain('session.armed'));
    await Promise.all([rig.gateway.stop(), stream.ended]);
    expect(await waiting).toMatchObject({ status: 201, body: { state: 'armed' } });
  });
});
