// Sessions run without a pause while the cluster is broken in every way. docs/failover.md describes it.
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { until } from '../../libs/messaging/src/testing/until.js';
import { AGENTS, Airport } from './airport.js';
import { CHECKS, takeoverTimes, verdictOn } from './checks.js';
import { type Evidence, gather, verifyExport } from './evidence.js';
import { FAULT_NAMES, type Fault, runRound } from './faults.js';
import { seeded } from './random.js';

const { CHAOS_SEED: seed = '1', CHAOS_SECONDS: seconds = '0' } = process.env;
const airport = new Airport(seed);
let evidence: Evidence;

const print = (line: string) => process.stderr.write(`${line}\n`);
const inSeconds = (ms: number) => `${(ms / 1000).toFixed(1)} s`;

beforeAll(
  async () => {
    await airport.open();
    // Together, so that the first sessions are opened while no gateway listens.
    const agents = Object.keys(AGENTS).map((id) => airport.addAgent(id));
    await Promise.all([...agents, ...[1, 2, 3].map(() => airport.addGateway())]);
    await airport.served();
    print(`Seed ${seed}. From each fault until every reader had verified a new card:`);
    const [faults, random, end] = [[] as Fault[], seeded(seed), Date.now() + 1000 * Number(seconds)];
    do {
      await runRound(airport, random, (fault) => {
        faults.push(fault);
        print(`  ${fault.name}: ${inSeconds(fault.to - fault.from)}`);
      });
    } while (Date.now() < end);
    airport.setMode('closed');
    // A card that is never verified is for the checks to name.
    await until(() => [...airport.agents.values()].every(({ life }) => airport.said(life, 'finished'))).catch(
      () => undefined,
    );
    evidence = await gather(airport, faults);
    const aborted = evidence.outcomes.filter(({ verdict }) => verdict === 'aborted');
    print(`${evidence.cards.length} cards, ${evidence.openings.length} sessions, of which ${aborted.length} aborted`);
    print(
      `From a gateway's death to the last verdict at its readers: ${takeoverTimes(evidence).map(inSeconds).join(', ')}`,
    );
  },
  2000 * Number(seconds) + 600_000,
);

afterAll(() => airport.close());

it('met sessions with every kind of fault', () => {
  const { faults, meddled, dropped, outcomes, cards } = evidence;
  expect(faults.map(({ name }) => name)).toEqual(expect.arrayContaining(FAULT_NAMES));
  expect(new Set(meddled)).toEqual(new Set(['repeated', 'delayed', 'overtaken']));
  expect(dropped).toContain('malformed');
  expect(outcomes.map(({ reason }) => reason)).toContain('gateway-lost');
  expect(new Set(cards.map(({ forged }) => forged)).size).toBe(2);
  expect(Math.min(...takeoverTimes(evidence))).toBeGreaterThan(4000);
});

it.each(Object.keys(CHECKS))('%s', (name) => {
  expect(CHECKS[name](evidence)).toEqual([]);
});

it('the audit log verifies, and does not with a record less', async () => {
  const cut = evidence.exported.replace(/^.*"session\.ended".*\n/m, '');
  expect(await Promise.all([evidence.exported, cut].map((text) => verifyExport(airport, text)))).toEqual([0, 1]);
});

describe('the checks notice', () => {
  const first = ({ cards }: Evidence, forged = false) =>
    cards.find((card) => card.forged === forged && verdictOn(card));
  const recordOf = (run: Evidence, card) => run.outcomes.find(({ id }) => id === verdictOn(card).resultId);
  const during = ({ cards, faults }: Evidence, fault: string) =>
    cards.find((card) => verdictOn(card)?.at > faults.find(({ name }) => name.startsWith(fault)).from);

  it.each<[string, string, (run: Evidence) => unknown]>([
    ['a missing outcome', 'exactly one', (run) => run.outcomes.pop()],
    ['a second outcome', 'exactly one', (run) => run.outcomes.push(run.outcomes[0])],
    ['an outcome of no session', 'exactly one', (run) => run.openings.pop()],
    ['a forgery shown valid', 'no forged', (run) => (verdictOn(first(run, true)).verdict = 'valid')],
    ['a forgery audited valid', 'no forged', (run) => (recordOf(run, first(run, true)).verdict = 'valid')],
    ["another card's session", 'wrong session', (run) => (first(run).openings = first(run, true).openings)],
    ["another card's data", 'wrong session', (run) => (run.numbers[verdictOn(first(run)).resultId] = 'SPEC00000')],
    ['another reader', 'wrong session', (run) => (run.outcomes[0].readerId = 'elsewhere')],
    ['a protected APDU again', 'APDU twice', (run) => first(run).repeatedApdus++],
    ['one APDU more', 'APDU twice', (run) => verdictOn(first(run)).apdus++],
    ['a card left waiting', 'in the end', (run) => Object.assign(first(run), { shown: [], agentKilled: false })],
    ['a slow takeover', 'within 10 s', (run) => (verdictOn(during(run, 'kill a gateway')).at += 10_001)],
    [
      'an abort in a drain',
      'SIGTERM',
      (run) =>
        Object.assign(recordOf(run, during(run, 'stop')), {
          verdict: 'aborted',
          time: new Date(run.faults[0].to).toISOString(),
        }),
    ],
    ['a false alarm', 'as forged', (run) => run.dropped.push('bad-signature')],
  ])('%s', (_, words, spoil) => {
    const check = CHECKS[Object.keys(CHECKS).find((name) => name.includes(words))];
    const run = JSON.parse(JSON.stringify({ ...evidence, exported: '' }));
    spoil(run);
    expect(check(run)).not.toEqual(check(evidence));
  });
});
