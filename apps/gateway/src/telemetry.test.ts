// What an operator sees of server retrieval, webhooks and the audit log, through the real OpenTelemetry SDK.
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from '@jest/globals';
import { InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { REQUEST_PROFILES } from '#protocols';
import { MdocHolder, SpecimenIssuerServer, SpecimenWallet } from '#specimens';
import { createRecorder } from '../../../libs/runtime/src/telemetry/otlp.js';
import { recordSpansWith } from '../../../libs/runtime/src/telemetry/span.js';
import { auditLogIn } from '../../../libs/store/src/audit/open.js';
import { auditRecord } from './audit/records.js';
import { createApiKey } from './credentials.js';
import { HOST, bothStates, issuer, mdoc, resolver } from './server-retrieval/testing/bench.js';
import { startRig } from './testing/rig.js';
import { eventually } from './testing/stores.js';

const exporter = new InMemorySpanExporter();
const folder = mkdtempSync(join(tmpdir(), 'idgate-'));
const file = (name, json) => (writeFileSync(join(folder, name), JSON.stringify(json)), join(folder, name));
const receiver = createServer((request, response) => {
  response.writeHead(request.headers['webhook-id'].startsWith('refused') ? 500 : 204).end();
});
let server, rig, offer, published, atReader, byApi;

const scrape = async () => (await fetch(`${rig.gateway.url}/metrics`)).text();

function traceOf(resultId) {
  const spans = exporter.getFinishedSpans();
  const { traceId } = spans.find(({ attributes }) => attributes['idgate.result.id'] === resultId).spanContext();
  const pathOf = ({ name, parentSpanContext }) => {
    const parent = spans.find((span) => span.spanContext().spanId === parentSpanContext?.spanId);
    return parent ? `${pathOf(parent)} > ${name}` : name;
  };
  return { traceId, paths: spans.filter((span) => span.spanContext().traceId === traceId).map(pathOf) };
}

beforeAll(async () => {
  await once(receiver.listen(0, '127.0.0.1'), 'listening');
  server = await SpecimenIssuerServer.start(issuer);
  offer = server.offer(mdoc);
  const remote = { retrieval: 'server', documents: REQUEST_PROFILES.identity.documents };
  const env = {
    IDGATE_SERVER_RETRIEVAL_FILE: file('issuers.json', { version: 1, issuers: { utopia: server.entry } }),
    IDGATE_MDOC_REQUESTS_FILE: file('requests.json', { version: 1, profiles: { remote } }),
    IDGATE_WEBHOOK_URLS: `http://127.0.0.1:${receiver.address().port}/hook`,
    IDGATE_WEBHOOK_SECRET: `whsec_${Buffer.alloc(32, 1).toString('base64')}`,
    IDGATE_AUDIT_CHECKPOINT_INTERVAL: '200ms',
  };
  recordSpansWith(createRecorder('test', new SimpleSpanProcessor(exporter)));
  rig = await startRig(env, { http: true, trust: () => bothStates, issuerNetwork: { resolver } });
  published = await rig.watch(rig.topics.results);

  await rig.gateway.sessions.arm({ readerId: 'gate-1', request: 'remote' });
  const wallet = new SpecimenWallet(new MdocHolder([mdoc]), { serverRetrieval: { oidc: offer } });
  atReader = await rig.reader.presentPhone(wallet);
  const { token } = await createApiKey(rig.stores, 'kiosk');
  const answer = await fetch(`${rig.gateway.url}/v1/server-retrieval`, {
    method: 'POST',
    headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json' },
    body: JSON.stringify({ method: 'webapi', url: server.url, token: offer[2] }),
  });
  byApi = await answer.json();
  expect([atReader.verdict, byApi.verdict]).toEqual(['valid', 'valid']);
}, 60_000);

afterAll(async () => {
  recordSpansWith(undefined);
  await rig.stop();
  await server.close();
  receiver.close().closeAllConnections();
  rmSync(folder, { recursive: true });
});

it("shows a server retrieval as steps of its session's trace", () => {
  expect(traceOf(atReader.resultId).paths).toContain(
    'tap > agent session > gateway session > server-retrieval > issuer-request',
  );
});

it('traces a retrieval without a reader up to its audit, its log line and its event', () => {
  const { traceId, paths } = traceOf(byApi.id);
  expect(paths).toEqual(expect.arrayContaining(['retrieval > server-retrieval > issuer-request', 'retrieval > audit']));
  expect(rig.logs.map((line) => JSON.parse(line))).toContainEqual(
    expect.objectContaining({ resultId: byApi.id, verdict: 'valid', trace_id: traceId }),
  );
  expect(String(published.at(-1).headers.ce_traceparent)).toContain(traceId);
});

it('puts no token, URL or name into a span, a metric or a log', async () => {
  const spans = exporter
    .getFinishedSpans()
    .map(({ name, attributes, events, status }) => [name, attributes, events, status]);
  const seen = JSON.stringify([spans, await scrape(), rig.logs]);
  expect(seen).toContain('utopia');
  expect([offer[2], HOST, '/hook', 'Sample Driver'].filter((text) => seen.includes(text))).toEqual([]);
});

it('counts sessions and retrievals in one series, since Prometheus takes an empty label for none', async () => {
  expect((await scrape()).match(/^idgate_results_total.*/gm)).toEqual([
    'idgate_results_total{origin="api",kind="mdoc",verdict="valid"} 2',
  ]);
});

it('counts webhooks by their outcome', async () => {
  await rig.stores.audit.append(auditRecord('session.ended', { id: 'refused' }));
  await rig.stores.audit.append(auditRecord('session.ended', { id: 'refused-old', time: new Date(0).toISOString() }));
  await eventually(async () =>
    expect((await scrape()).match(/(?<=^idgate_webhook_deliveries_total).*/gm)).toEqual([
      '{outcome="delivered"} 2',
      expect.stringMatching(/^{outcome="failed"} [1-9]/),
      '{outcome="abandoned"} 1',
    ]),
  );
});

it('counts a record that was put into the audit log without the secret', async () => {
  expect(await scrape()).toContain('\nidgate_audit_forged_total 0\n');
  await auditLogIn(rig.config).append(auditRecord('session.ended', { id: 'forged', verdict: 'valid' }));
  await eventually(async () => expect(await scrape()).toContain('\nidgate_audit_forged_total 1\n'));
});
