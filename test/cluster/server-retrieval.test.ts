// Two gateways on real Kafka and Redis, and a specimen issuer on loopback.
import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from '@jest/globals';
import { createApiKey, enrolAgent, startGateway } from '#gateway';
import { MemoryBus, topicsFor } from '#messaging';
import { TrustStore } from '#pki';
import { MDL_NAME_SPACE, REQUEST_PROFILES } from '#protocols';
import { ReaderAgent, VirtualReader } from '#reader-agent';
import { createLogger, loadConfig } from '#runtime';
import { MdocHolder, SpecimenIssuerServer, SpecimenWallet } from '#specimens';
import { openStores } from '#store';
import { issuer, mdoc, resolver } from '../../apps/gateway/src/server-retrieval/testing/bench.js';
import { eventually } from '../../apps/gateway/src/testing/stores.js';
import { UnrecordedSpan, recordSpansWith } from '../../libs/runtime/src/telemetry/span.js';
import { api, request } from '../support/deployment.js';
import { connectTestBus, services, uniquePrefix } from '../support/services.js';
import { readEverything } from '../support/wiretap.js';

const prefix = uniquePrefix();
const folder = mkdtempSync(join(tmpdir(), 'idgate-'));
const file = (name, json) => (writeFileSync(join(folder, name), JSON.stringify(json)), join(folder, name));
const gate = new VirtualReader('gate');
const [logs, spans, undo] = [[], [], []];
let server, offer, stores, reading, serving;

class NotedSpan extends UnrecordedSpan {
  constructor(name, parent, options) {
    super(parent ?? `00-${'1'.repeat(32)}-${'1'.repeat(16)}-01`);
    spans.push({ name, ...options?.attributes });
  }
  set = (attributes) => void spans.push(attributes);
  child = (name, options) => new NotedSpan(name, this.traceparent, options);
}

beforeAll(async () => {
  server = await SpecimenIssuerServer.start(issuer);
  undo.push(() => server.close());
  offer = server.offer(mdoc);
  const utopia = server.entry;
  const remote = { retrieval: 'server', documents: REQUEST_PROFILES.identity.documents };
  const config = loadConfig({
    ...services(),
    ...{ IDGATE_TOPIC_PREFIX: prefix, IDGATE_REDIS_PREFIX: prefix, IDGATE_DATA_DIR: folder, IDGATE_HTTP_PORT: '0' },
    IDGATE_SECRET: randomBytes(32).toString('hex'),
    IDGATE_SERVER_RETRIEVAL_FILE: file('issuers.json', { version: 1, issuers: { utopia } }),
    IDGATE_MDOC_REQUESTS_FILE: file('requests.json', { version: 1, profiles: { remote } }),
  });
  const logger = createLogger({ level: 'trace', stream: { write: (line) => logs.push(line) } });
  const trust = new TrustStore(issuer.trust());
  const common = { config, trust: () => trust, logger, issuerNetwork: { resolver } };
  const [bus, otherStores] = [await connectTestBus(), await openStores(config)];
  stores = await openStores(config);
  undo.push(() => Promise.all([bus.close(), stores.close(), otherStores.close()]));
  recordSpansWith((...given) => new NotedSpan(...given));
  reading = await startGateway({ ...common, bus, stores, http: false });
  const other = await startGateway({ ...common, bus: new MemoryBus(), stores: otherStores });
  undo.push(() => Promise.all([reading.stop(), other.stop()]));
  const credentials = await enrolAgent(stores, { agentId: 'pier', readerIds: ['gate'] });
  const agent = new ReaderAgent({ bus, topics: topicsFor(prefix), credentials, readers: [gate], logger });
  await agent.start();
  undo.push(() => agent.stop());
  serving = { url: other.url, token: (await createApiKey(stores, 'kiosk')).token };
}, 120_000);

afterAll(async () => {
  for (const step of undo.reverse()) await step();
  rmSync(folder, { recursive: true });
}, 60_000);

const wallet = (serverRetrieval) => new SpecimenWallet(new MdocHolder([mdoc]), { serverRetrieval });
const byToken = (method) => ({ method, url: server.url, token: offer[2] });
const post = (body, caller = serving) => api(caller, '/v1/server-retrieval', body);
const elementsIn = ({ data }) => Object.keys(data.documents[0].elements[MDL_NAME_SPACE]);

async function audited() {
  const records = [];
  for await (const record of stores.audit.read()) records.push(record);
  return records;
}

it('retrieves for a caller that has a token or an engagement, and audits how', async () => {
  const { qr } = wallet({ webApi: offer, oidc: offer });
  for (const [body, method] of [
    [byToken('webapi'), 'webapi'],
    [byToken(' OIDC '), 'oidc'],
    [{ engagement: `${qr}\r\n`, token: null }, 'webapi'],
    [{ engagement: qr, method: 'oidc' }, 'oidc'],
  ]) {
    const result = await post(body);
    const outcome = { verdict: 'valid', serverRetrieval: { method, issuer: 'utopia', tokenFrom: 'caller' } };
    expect(result).toMatchObject(outcome);
    expect(elementsIn(result)).toContain('portrait');
    expect((await audited()).find(({ id }) => id === result.id)).toMatchObject({
      ...outcome,
      type: 'verification.ended',
    });
  }
});

it('refuses what is not a request, and shows data only to who may see it', async () => {
  const status = async (body, caller = serving) =>
    (await request(caller, '/v1/server-retrieval', { method: 'POST', body: JSON.stringify(body) })).status;
  const bodies = [{}, { token: 'alone' }, { engagement: 'mdoc:AA' }, { ...byToken('webapi'), request: 'none' }];
  expect(await Promise.all(bodies.map((body) => status(body)))).toEqual([400, 400, 422, 422]);
  expect(await status(byToken('webapi'), { ...serving, token: 'none' })).toBe(401);
  expect(await post({ engagement: wallet().qr })).toMatchObject({ verdict: 'aborted', reason: 'no-server-token' });
  const { token } = await createApiKey(stores, 'lamp', { scopes: ['sessions'] });
  const { verdict, data } = await post(byToken('webapi'), { ...serving, token });
  expect([verdict, data]).toEqual(['valid', {}]);
});

it('audits a call whose caller hangs up', async () => {
  const hangUp = new AbortController();
  server.behaviour = { answer: () => void hangUp.abort() };
  const init = { method: 'POST', body: JSON.stringify(byToken('webapi')), signal: hangUp.signal };
  await expect(request(serving, '/v1/server-retrieval', init)).rejects.toMatchObject({ name: 'AbortError' });
  server.behaviour = {};
  await eventually(async () =>
    expect((await audited()).filter(({ reason }) => reason === 'cancelled')).toHaveLength(1),
  );
});

it("reads a phone with the other gateway's registration, and keeps only what may be retained", async () => {
  await post(byToken('oidc'));
  await reading.sessions.arm({ readerId: 'gate', request: 'remote' });
  const { resultId } = await gate.presentPhone(wallet({ oidc: offer }));
  const [first, later] = [await reading.result(resultId), await reading.result(resultId)];
  expect(first).toMatchObject({ verdict: 'valid', serverRetrieval: { method: 'oidc', tokenFrom: 'engagement' } });
  expect([first, later].map((result) => elementsIn(result).includes('portrait'))).toEqual([true, false]);
  expect(elementsIn(later)).toContain('family_name');
  expect(server.provider.clients.size).toBe(1);
}, 60_000);

it('leaves no token and no client secret in a log, a span, the audit log, Redis or Kafka', async () => {
  await post({ ...byToken('oidc'), url: `https://unknown.invalid/${offer[2]}` });
  const keys = await stores.redis.keys(`${prefix}:*`);
  const values = await Promise.all(keys.map((key) => stores.redis.get(key).catch(() => '')));
  const carried = (await readEverything(prefix)).flatMap(({ fields }) =>
    fields.map((field) => field.toString('latin1')),
  );
  const everything = JSON.stringify([logs, spans, await audited(), values, carried]);
  expect(spans).toContainEqual({
    name: 'server-retrieval',
    'idgate.issuer': 'utopia',
    'idgate.retrieval.method': 'oidc',
  });
  expect(keys.filter((key) => key.includes(':oidc-client:'))).toHaveLength(1);
  expect(carried.join()).toContain('"tokenFrom":"engagement"');
  const secrets = [offer[2], [...server.provider.clients.values()][0].secret, 'Sample Driver'];
  expect(secrets.filter((secret) => everything.includes(secret))).toEqual([]);
}, 60_000);
