import { expect, it } from '@jest/globals';
import { loadConfig } from '#runtime';
import { createMix, inTurn } from './mix.js';
import { checkAudit, metricIn } from './probes.js';
import { Tally } from './readers.js';
import { renderReport, reportOf } from './report.js';
import { checkIsForTests, ownSettings } from './site.js';

it.each([
  ['idgate', 'idgate', false],
  ['idgate-test', 'idgate', false],
  ['idgate', 'idgate-test', false],
  ['latest', 'attestation', false],
  ['idgate-test', 'TEST2', true],
])('takes the prefixes %s and %s for a test cluster: %s', (topics, keys, allowed) => {
  const check = expect(() => checkIsForTests(loadConfig({ IDGATE_TOPIC_PREFIX: topics, IDGATE_REDIS_PREFIX: keys })));
  return allowed ? check.not.toThrow() : check.toThrow('only on a test cluster');
});

it("gives its own gateway the operator's servers, and nothing else of theirs", () => {
  const servers = { IDGATE_KAFKA_BROKERS: 'kafka:9092', IDGATE_REDIS_URL: 'redis://redis' };
  const theirs = { IDGATE_SECRET_FILE: '/s', IDGATE_WEBHOOK_URLS: 'https://x', IDGATE_TRUST_SOURCES: '/t' };
  const own = ownSettings({ ...servers, ...theirs }, loadConfig(servers), 'load-1', '/tmp');
  expect(own).toMatchObject({ ...servers, IDGATE_TOPIC_PREFIX: 'idgate.load-1', IDGATE_REDIS_PREFIX: 'idgate.load-1' });
  expect(Object.keys(own).filter((name) => name in theirs)).toEqual([]);
});

it('reads a mix as it is typed, and keeps its proportions in a short run', () => {
  const next = inTurn(createMix(' Passport-Genuine = 3; mdl-altered').documents);
  expect([1, 2, 3, 4].map(() => next().expected.verdict).sort()).toEqual(['invalid', 'valid', 'valid', 'valid']);
  expect(() => createMix('passport')).toThrow('These exist: passport-genuine');
  expect(() => createMix('mdl-nfc=0')).toThrow('weight above 0');
});

it('sums the series of a metric, and of no other', () => {
  const text = '# HELP a_total x\na_total{b="c d"} 2\na_total 3\na_total_more 9\n';
  expect([metricIn(text, 'a_total'), metricIn(text, 'a')]).toEqual([5, undefined]);
});

it('counts as lost what the audit log lacks, or has for another reader or with another verdict', async () => {
  const record = (id, readerId, verdict) => ({ type: 'session.ended', id, readerId, verdict });
  const log = [
    record('1', 'a', 'valid'),
    record('2', 'b', 'valid'),
    record('3', 'a', 'invalid'),
    record('5', 'a', 'aborted'),
  ];
  const shown = new Map(['1', '2', '3', '4'].map((id) => [id, 'a valid']));
  expect(await checkAudit(log, shown, new Set(['a', 'b']))).toMatchObject({ missing: 3, interrupted: 1 });
});

function report(spoil?: (tally: Tally) => unknown, missing = 0) {
  const tally = new Tally();
  for (let ms = 1; ms <= 100; ms++, tally.presented++) {
    tally.note({ name: 'genuine', expected: { verdict: 'valid' } }, 'a', { resultId: `${ms}`, verdict: 'valid' }, ms);
  }
  spoil?.(tally);
  const at = (seconds, cpuSeconds, results) => ({
    ...{ seconds, ownCpuSeconds: 0, kafkaBytes: 0 },
    gateways: [{ cpuSeconds, results, memoryBytes: 1e8, lagSeconds: { p99: 1 / seconds, max: 2 / seconds } }],
  });
  // The gateway is restarted before the last sample.
  const [idle, samples] = [
    [at(0, 1, 5), at(10, 1.5, 5)],
    [at(10, 1.5, 5), at(20, 3.5, 65), at(30, 1, 40)],
  ];
  return reportOf({
    readers: 50,
    everySeconds: 10,
    tally,
    idle,
    samples,
    audit: { missing, interrupted: 0, bytes: 0 },
  });
}

it('works out rate, percentiles and costs', () => {
  expect(report()).toMatchObject({
    ...{ passed: true, sessionsPerSecond: 5, latencyMs: { p50: 50, p90: 90, p99: 99, max: 100 } },
    gateways: { sessions: 100, cpuMsPerSession: 30, eventLoopDelayMs: { p99: 50, max: 100 } },
    sizing: { sessionCpuMs: 20, idleCpuMs: 1, resultBytes: null },
  });
});

const forged = { name: 'forged', expected: { verdict: 'invalid' } } as const;

it.each<[string, Parameters<typeof report>]>([
  ['forged: valid × 1', [(tally) => tally.note(forged, 'a', { resultId: 'x', verdict: 'valid' }, 1)]],
  [
    'overloaded × 1',
    [(tally) => tally.note(forged, 'a', { resultId: 'x', verdict: 'aborted', reason: 'overloaded' }, 1)],
  ],
  ['Lost +1', [(tally) => tally.unanswered++]],
  ['Lost +2', [undefined, 2]],
  ['Skipped turns +1', [(tally) => tally.skipped++]],
])('fails a run with %s', (line, spoilt) => {
  expect(renderReport(report(...spoilt))).toMatch(new RegExp(`${line}.*FAILED`, 's'));
});
