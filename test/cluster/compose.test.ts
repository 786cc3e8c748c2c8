// The cluster of deploy/compose.yaml, as an operator sees it: traces, logs, metrics and the AsyncAPI document.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import asyncapi from '@asyncapi/parser';
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import Ajv from 'ajv';
import addFormats from 'ajv-formats';
import { parse } from 'yaml';
import { importTerminalFiles } from '#gateway/terminals';
import { createTerminalPki } from '#specimens';
import { until } from '../../libs/messaging/src/testing/until.js';
import { jsonLines } from '../support/command.js';
import { replayCompose } from '../support/compose-replay.js';
import { api } from '../support/deployment.js';
import { pathsIn, startReceiver } from '../support/otlp-receiver.js';
import { readEverything, search } from '../support/wiretap.js';

const terminals = mkdtempSync(join(tmpdir(), 'idgate-'));
let receiver: Awaited<ReturnType<typeof startReceiver>>;
let cluster: ReturnType<typeof replayCompose>;
let results, busDocument, metrics: Record<string, string>, whileOnline: string, statuses: number[];

const scrape = async (name: string) => (await fetch(`${cluster.running[name].url}/metrics`)).text();
const logsOf = (name: string) => jsonLines(cluster.running[name].printed.stderr.replace(/^[^{].*\n/gm, ''));
const valid = (kind: string) => results.find((result) => result.kind === kind && result.verdict === 'valid');
const traceOf = ({ id }) => receiver.spans.find(({ attributes }) => attributes['idgate.result.id'] === id).traceId;

beforeAll(async () => {
  receiver = await startReceiver();
  await importTerminalFiles(terminals, createTerminalPki({ at: new Date(), type: 'inspection' }).files);
  cluster = replayCompose(receiver.url, {
    OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json',
    IDGATE_LOG_LEVEL: 'trace',
    IDGATE_TERMINAL_DIR: terminals,
  });
  await cluster.up('--every', '0.1', '--json');
  const { agent, ...servers } = cluster.running;
  const gateway = { url: servers['gateway-2'].url, token: cluster.read('secrets', 'api-key').trim() };
  // Phones come after the passports, and each reader goes through all of them.
  const exported = () => receiver.spans.filter(({ attributes }) => attributes['idgate.document.kind'] === 'mdoc');
  await until(() => exported().some(({ attributes }) => attributes['idgate.verdict'] === 'valid'), 90_000);
  whileOnline = await scrape('gateway-1');
  await fetch(`${gateway.url}/v1/sessions`);
  await agent.stop();
  const sessions = jsonLines(agent.printed.stdout).map(({ resultId }) => api(gateway, `/v1/sessions/${resultId}`));
  results = (await Promise.all(sessions)).flatMap(({ result }) => result ?? []);
  await until(async () => (await scrape('gateway-1')).includes('idgate_readers{state="offline"} 2'));
  metrics = Object.fromEntries(await Promise.all(Object.keys(servers).map(async (name) => [name, await scrape(name)])));
  busDocument = await (await fetch(`${gateway.url}/asyncapi.json`)).json();
  const ends = await Promise.all(Object.values(cluster.running).map((each) => each.stop()));
  statuses = ends.map(({ status }) => status);
}, 240_000);

afterAll(async () => {
  await cluster?.down();
  receiver?.close();
  rmSync(terminals, { recursive: true });
});

describe('the Compose file', () => {
  it('gives a cluster that verifies both kinds of document, and stops cleanly', () => {
    const seen = results.map(({ kind, verdict }) => `${kind} ${verdict}`);
    expect(seen).toEqual(expect.arrayContaining(['passport valid', 'passport invalid', 'mdoc valid']));
    expect(statuses).toEqual([0, 0, 0, 0]);
  });

  it('keeps its secret, key and agent at a second start', async () => {
    const files = () => [
      cluster.read('secrets', 'secret'),
      cluster.read('secrets', 'api-key'),
      cluster.read('agent', 'agent.json'),
    ];
    const before = files();
    await cluster.setUp();
    expect(files()).toEqual(before);
  });
});

describe('a session', () => {
  const RELAYED = ' > round trip > relay';

  it.each([
    [
      'a passport with PACE',
      [
        `read-public-files${RELAYED}`,
        `read-security-object > pace${RELAYED}`,
        `chip-authentication${RELAYED}`,
        `read-data-groups${RELAYED}`,
        'verify-passport',
      ],
    ],
    ['a passport with BAC', [`read-security-object > bac${RELAYED}`, `active-authentication${RELAYED}`]],
    ['a phone', [`device-engagement${RELAYED}`, 'session-establishment', `device-request${RELAYED}`, 'verify-mdoc']],
  ])('with %s is one trace, from the tap to its audit', (_, steps) => {
    const all = [...steps, 'audit', 'store result', 'publish result'];
    const expected = all.map((step) => `tap > agent session > gateway session > ${step}`);
    const traces = results
      .filter(({ verdict }) => verdict === 'valid')
      .map((result) => pathsIn(receiver.spans, traceOf(result)));
    expect(traces).toContainEqual(expect.arrayContaining(expected));
  });

  it('has one root, and a relay at the agent for each round trip', () => {
    for (const result of [valid('passport'), valid('mdoc')]) {
      const paths = pathsIn(receiver.spans, traceOf(result));
      expect(paths.filter((path) => !path.startsWith('tap > '))).toEqual(['tap']);
      expect(paths.filter((path) => path.endsWith(RELAYED))).toHaveLength(result.stats.roundTrips);
      expect(paths.filter((path) => path.endsWith('gateway session > round trip'))).toEqual([]);
    }
  });

  it('has its verdict in the spans of both ends, and is an error only when aborted', () => {
    expect(new Set(results.map(({ verdict }) => verdict)).size).toBe(4);
    for (const { id, verdict, reason } of results) {
      const ends = receiver.spans.filter(({ attributes }) => attributes['idgate.result.id'] === id);
      expect(ends.map(({ service }) => service).sort()).toEqual(['idgate-gateway', 'idgate-reader-agent']);
      for (const { attributes, status } of ends) {
        expect([attributes['idgate.verdict'], attributes['idgate.reason']]).toEqual([verdict, reason]);
        expect(status.code).toBe(verdict === 'aborted' ? 2 : 0);
      }
    }
  });

  it('has its trace id in the logs of both ends', () => {
    const { id } = valid('passport');
    const lines = ['agent', 'gateway-1', 'gateway-2']
      .flatMap(logsOf)
      .filter((line) => (line.resultId ?? line.sessionId) === id);
    expect(lines.map(({ name, trace_id }) => [name, trace_id])).toEqual(
      ['reader-agent', 'gateway'].map((name) => [name, traceOf({ id })]),
    );
  });

  it('leaves no MRZ, name or document number in a span, a metric or a log', () => {
    const PERSONAL = /^(surname|givenNames|documentNumber|family_name|given_name|document_number)$/;
    const secrets: [string, Buffer][] = [];
    JSON.stringify(
      results,
      (key, value) => (PERSONAL.test(key) && value.length > 6 && secrets.push([key, Buffer.from(value)]), value),
    );
    const { text } = JSON.parse(cluster.read('agent', 'specimens/passport-genuine.json')).scan;
    secrets.push(...text.split('\n').map((line) => ['MRZ', Buffer.from(line)]));
    const distinct = [...new Map(secrets.map((secret) => [secret.join(), secret])).values()];
    const found = search([Buffer.from(JSON.stringify(results) + text)], distinct);
    expect(found).toEqual(
      expect.arrayContaining(['MRZ', 'surname', 'documentNumber', 'family_name', 'document_number']),
    );

    const printed = Object.values(cluster.running).flatMap(({ printed: { stdout, stderr } }) => [stdout, stderr]);
    const seen = [...receiver.requests.map(({ body }) => body), ...Object.values(metrics), ...printed];
    expect(
      search(
        seen.map((each) => Buffer.from(each)),
        distinct,
      ),
    ).toEqual([]);
  });
});

describe('the metrics', () => {
  const samples = () => Object.values(metrics).flatMap((text) => text.match(/^\w.*/gm));
  const namesIn = (text: string) => [...new Set(text.match(/\b(idgate|process|nodejs)_\w+/g))];

  it('have every series and label that the dashboard and the alerts name', () => {
    const { panels } = JSON.parse(readFileSync('deploy/monitoring/dashboard.json', 'utf8'));
    const { groups } = parse(readFileSync('deploy/monitoring/alerts.yaml', 'utf8'));
    const queries = [...panels.flatMap(({ targets = [] }) => targets), ...groups[0].rules].map(({ expr }) => expr);
    expect(queries.length).toBeGreaterThan(30);
    const missing = queries.flatMap((query) => {
      const labels = [...query.matchAll(/(?:by|without) \(([^)]*)\)|(\w+)(?:=~?|!=)"/g)]
        .flatMap(([, list, one]) => one ?? list.split(', '))
        .filter((label) => !['job', 'instance', 'namespace'].includes(label));
      const served = (name: string) => samples().filter((line) => line.split(/[{ ]/)[0] === name);
      const labelled = namesIn(query).flatMap(served).join();
      return [
        ...namesIn(query).filter((name) => served(name).length === 0),
        ...labels.filter((label) => !labelled.includes(`${label}="`)).map((label) => `${label} in ${query}`),
      ];
    });
    expect(missing).toEqual([]);
  });

  it("are all in the docs, and a gateway's name no reader or session", () => {
    const docs = readFileSync('docs/monitoring.md', 'utf8');
    const declared = metrics['gateway-1'].match(/(?<=^# TYPE )\w+/gm);
    expect(declared.filter((name) => !docs.includes(`\`${name}\``))).toEqual([]);
    expect(metrics['gateway-1'] + metrics['gateway-2']).not.toMatch(/gate-\d|pier-a|[\da-f]{8}-[\da-f]{4}/);
  });

  it('count each verdict once, and follow the readers and the trust data', () => {
    const sum = (pattern: RegExp) =>
      samples().reduce((total, line) => total + (pattern.test(line) ? +line.split(' ').at(-1) : 0), 0);
    const logged = ['gateway-1', 'gateway-2'].flatMap(logsOf).filter(({ verdict }) => verdict === 'valid');
    expect(sum(/^idgate_results_total.*"valid"/)).toBe(logged.length);
    expect(whileOnline).toContain('idgate_readers{state="offline"} 0');
    expect([sum(/^idgate_ready /), sum(/^idgate_sessions_active /)]).toEqual([2, 0]);
    expect(sum(/^idgate_gateway_trust_snapshot /)).toBe(2 * sum(/^idgate_trust_snapshot /));
  });
});

describe('the AsyncAPI document', () => {
  it("satisfies the AsyncAPI project's parser", async () => {
    const complaints = async (document) =>
      (await new asyncapi.Parser().validate(document)).filter(({ severity }) => severity < 2);
    expect(await complaints(busDocument)).toEqual([]);
    expect(await complaints({ ...busDocument, operations: { any: { action: 'publish' } } })).not.toEqual([]);
  }, 90_000);

  it('fits every event that Kafka carried, on the topic that it names', async () => {
    const ajv = addFormats(new Ajv());
    const types = new Set();
    for (const { topic, fields } of await readEverything(cluster.prefix)) {
      const [, ...pairs] = fields.map(String);
      const payload = JSON.parse(pairs.pop());
      const headers = Object.fromEntries(pairs.flatMap((name, i) => (i % 2 ? [] : [[name, pairs[i + 1]]])));
      const channel = Object.values(busDocument.channels).find(
        ({ address }) => address.replace('{agentId}', 'pier-a') === topic,
      );
      expect(Object.keys(channel.messages)).toContain(headers.ce_type);
      const message = busDocument.components.messages[headers.ce_type];
      expect(ajv.validate(message.headers, headers) || ajv.errors).toBe(true);
      expect(ajv.validate(message.payload, payload) || ajv.errors).toBe(true);
      expect(ajv.validate(message.payload, {})).toBe(headers.ce_type === 'idgate.reader.nudged');
      if (payload.id === valid('passport').id && headers.ce_type === 'idgate.result') {
        expect(headers.ce_traceparent).toContain(traceOf(payload));
      }
      types.add(headers.ce_type);
    }
    const usual = [
      'session.opened',
      'session.accepted',
      'session.command',
      'session.response',
      'reader.status',
      'result',
      'audit',
    ];
    expect([...types]).toEqual(expect.arrayContaining(usual.map((type) => `idgate.${type}`)));
  }, 90_000);
});
