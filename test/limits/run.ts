// `npm run test:limits -- [PATTERN]`: tries input at a tenth of each limit, at the limit, and just past it.
import { createContext, runInContext } from 'node:vm';
import { STATED } from './figures.js';
import { DOCUMENT_TRIALS } from './documents.js';
import { tryGateway } from './http.js';
import { PKI_TRIALS } from './pki.js';
import { type Trial, outcomeOf } from './trial.js';

const MAX_CPU_MS = 30_000;
const MAX_MEMORY_MIB = 3072;
/** Stops a trial that would never end. It is far above the cap on CPU time, for a machine that is busy. */
const MAX_WAIT_MS = 300_000;
/** Linear work gives 10, and somewhat more as it outgrows caches. Quadratic work gives 100. */
const MAX_RATIO = 35;
/** Below this, the time says more about the clock than about the work. */
const MEASURABLE_MS = 30;

const context = createContext({});

async function measure(trial: Trial, size: number): Promise<{ ms: number; outcome: string }> {
  const input = trial.make(size);
  context.run = () => trial.run(input);
  const start = process.cpuUsage();
  let [runs, ms, outcome] = [0, 0, ''];
  for (; ms < MEASURABLE_MS; runs++) {
    outcome = await outcomeOf(() => runInContext('run()', context, { timeout: MAX_WAIT_MS }));
    const { user, system } = process.cpuUsage(start);
    ms = (user + system) / 1000;
  }
  return { ms: ms / runs, outcome };
}

/** Throws if the trial fails. */
async function attempt(trial: Trial, limit: number): Promise<string> {
  const tenth = Math.ceil(limit / 10);
  let [small, large] = [await measure(trial, tenth), await measure(trial, limit)];
  // A collection of another trial's garbage can fall into any one measurement.
  if (large.ms > MAX_RATIO * small.ms && large.ms < MAX_CPU_MS) {
    [small, large] = [await measure(trial, tenth), await measure(trial, limit)];
  }
  const past = trial.refusal && (await measure(trial, limit + 1 + (trial.slack ?? 0)));
  const ratio = large.ms / small.ms;
  const costs = `${large.ms.toFixed(1)} ms, ${ratio.toFixed(1)} times a tenth${past ? `; refused in ${past.ms.toFixed(1)} ms` : ''}`;
  const [problem] = [
    [trial.refusal?.test(large.outcome), `it is refused at the limit: ${large.outcome}`],
    [past && !trial.refusal.test(past.outcome), `it is not refused past the limit: ${past?.outcome}`],
    [ratio > MAX_RATIO && large.ms > 1, 'its cost grows faster than its size'],
    [Math.max(large.ms, past?.ms ?? 0) > MAX_CPU_MS, `it takes more than ${MAX_CPU_MS} ms`],
  ].flatMap(([holds, text]) => (holds ? [text] : []));
  if (problem) throw new Error(`${problem} (${costs})`);
  return costs;
}

const wanted = new RegExp(process.argv[2] ?? '');
let [tried, failed] = [0, 0];

async function report(name: string, run: () => Promise<string>): Promise<void> {
  if (!wanted.test(name)) return;
  tried++;
  try {
    process.stdout.write(`ok      ${name}: ${await run()}\n`);
  } catch (error) {
    failed++;
    process.stdout.write(`FAILED  ${name}: ${error.stack}\n`);
  }
}

for (const trial of [...PKI_TRIALS, ...DOCUMENT_TRIALS]) {
  const [row, figure = 0] = [trial.limit].flat();
  const limit = STATED.get(row)[figure];
  await report(`${row}, ${trial.shape} (${limit.toLocaleString('en')})`, () => attempt(trial, limit));
}
await report('HTTP API', tryGateway);
const memory = Math.round(process.resourceUsage().maxRSS / 1024);
process.stdout.write(`${tried} trials, ${failed} failed, in ${memory} of ${MAX_MEMORY_MIB} MiB\n`);
process.exitCode = tried === 0 || failed > 0 || memory > MAX_MEMORY_MIB ? 1 : 0;
