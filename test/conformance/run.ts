// `npm run conformance [-- PART...]`: runs the cases whose plan or id has one of the parts in it, or all of them.
import { startBench } from './bench.js';
import { runCase } from './judge.js';
import type { Plan } from './plan.js';
import { type Judged, counts, details, heading } from './report.js';
import { inspectionSystems } from './tr-03105-5-1/index.js';
import { eacTerminals } from './tr-03105-5-3/index.js';

const PLANS: readonly Plan[] = [inspectionSystems, eacTerminals];

const parts = process.argv.slice(2).map((part) => part.toUpperCase());
const isWanted = (name: string) => parts.length === 0 || parts.some((part) => name.toUpperCase().includes(part));
const print = (line: string) => process.stdout.write(`${line}\n`);

async function runPlan(plan: Plan): Promise<Judged[]> {
  const units = plan.units
    .map((unit) => ({ ...unit, cases: unit.cases.filter(({ id }) => isWanted(plan.name) || isWanted(id)) }))
    .filter(({ cases }) => cases.length > 0);
  if (units.length === 0) {
    return [];
  }
  const bench = await startBench(plan);
  const all: Judged[] = [];
  try {
    print(heading(plan.name));
    for (const { name, title, cases } of units) {
      for (const row of cases) {
        all.push({ ...row, judgements: await runCase(bench, row) });
      }
      print(counts(`${name.padEnd(10)} ${title}`, all.slice(-cases.length)));
    }
  } finally {
    await bench.stop();
  }
  [counts('All', all), ...details(all)].forEach(print);
  return all;
}

const judged: Judged[] = [];
for (const plan of PLANS) {
  judged.push(...(await runPlan(plan)));
}
const failed = judged.filter(({ judgements }) => judgements.some(({ state }) => state === 'failed')).length;
if (judged.length === 0) {
  process.stderr.write(`No plan or case has ${parts.join(' or ')} in its name. Try LDS_H or ISO7816_A_01.\n`);
  process.exitCode = 2;
} else {
  print(`\n${judged.length} cases, ${failed} failed, in ${Math.round(performance.now() / 1000)} s.`);
  print('This is a self-test against simulated chips, not a certification.');
  process.exitCode = failed > 0 ? 1 : 0;
}
