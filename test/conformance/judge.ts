// Holds what the gateway made of a case against what the plan asks.
import type { Bench } from './bench.js';
import type { Case, Expectation, Trial } from './plan.js';

export const PROFILES = ['tr-03135', 'default'] as const;

export interface Judgement {
  /** `differs`: the default profile departs from the plan, just as the row says that it does. */
  readonly state: 'passed' | 'differs' | 'failed' | 'not applicable';
  readonly notes: readonly string[];
}

function findingsOf({ verdict, reason, message, checks }) {
  return verdict === 'aborted'
    ? [{ code: `aborted:${reason}`, message }]
    : checks
        .filter(({ status }) => status === 'failed' || status === 'indeterminate')
        .map(({ id, reason, message }) => ({ code: `${id}:${reason}`, message }));
}

/** How the result misses the expectation, if it does. */
export function miss({ fails, says, despite, warns, shows }: Expectation, result, card?): string | undefined {
  const findings = findingsOf(result);
  const got = [result.verdict, ...findings.map(({ code, message }) => `${code} (${message})`)].join('; ');
  const isFound = findings.some(({ code, message }) => code === fails && (says?.test(message) ?? true));
  const isExcused = result.verdict === 'indeterminate' && findings.every(({ code }) => code === despite);
  if (
    fails === undefined ? result.verdict !== 'valid' && !(despite && isExcused) : result.verdict === 'valid' || !isFound
  ) {
    return `expected ${fails ?? 'valid'}${says ? ` ${says}` : ''}, got ${got}`;
  }
  if (warns !== undefined && !result.warnings.some(({ code }) => code === warns)) {
    return `expected the warning ${warns}, got ${result.warnings.map(({ code }) => code).join(', ') || 'none'}`;
  }
  try {
    shows?.(result, card);
    return undefined;
  } catch (error) {
    return (error as Error).message;
  }
}

export function judgeTrial({ expect, byDefault }: Omit<Trial, 'setUp'>, profile: string, result, card?): Judgement {
  const difference = profile === 'default' ? byDefault : undefined;
  const missed = miss(difference ?? expect, result, card);
  if (missed === undefined) {
    return difference ? { state: 'differs', notes: [difference.because] } : { state: 'passed', notes: [] };
  }
  const isStale = difference && miss(expect, result, card) === undefined;
  return { state: 'failed', notes: [isStale ? 'unexpected pass: the listed difference is gone' : missed] };
}

async function runTrial(bench: Bench, trial: Trial): Promise<Judgement[]> {
  const judgements: Judgement[] = [];
  try {
    const setup = await trial.setUp();
    for (const profile of PROFILES) {
      const { result, card } = await bench.inspect(setup, profile);
      judgements.push(judgeTrial(trial, profile, result, card));
    }
  } catch (error) {
    return PROFILES.map((_, index) => judgements[index] ?? { state: 'failed', notes: [String(error)] });
  }
  return judgements;
}

/** One judgement for each profile. A case is as bad as the worst of its trials. */
export async function runCase(bench: Bench, row: Case): Promise<Judgement[]> {
  if ('notApplicable' in row) {
    return PROFILES.map(() => ({ state: 'not applicable', notes: [row.notApplicable] }));
  }
  const runs: { name?: string; judgements: Judgement[] }[] = [];
  for (const trial of row.trials) {
    runs.push({ name: trial.name, judgements: await runTrial(bench, trial) });
  }
  return PROFILES.map((_, index) => {
    const having = (state: string) => runs.filter(({ judgements }) => judgements[index].state === state);
    const state = (['failed', 'differs', 'passed'] as const).find((each) => having(each).length > 0) ?? 'failed';
    const notes = having(state).flatMap(({ name, judgements }) =>
      judgements[index].notes.map((note) => (name && state === 'failed' ? `${name}: ${note}` : note)),
    );
    return { state, notes };
  });
}
