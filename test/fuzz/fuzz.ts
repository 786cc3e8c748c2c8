// Fuzzes one target: `fuzz.ts TARGET SECONDS SEED`. An input that takes a branch anew, or more often, is kept and varied.
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import { Choices } from './mutate/choices.js';
import { MAX_INPUT_BYTES, MAX_VARIED_BYTES, faultOf, variation } from './target.js';
import { loadTarget } from './targets/index.js';

/** No input of `MAX_INPUT_BYTES` has a reason to take so long. */
const SLOW_MS = 2000;

// Most inputs end in an error, and its stack is what costs most.
Error.stackTraceLimit = 5;

const [name, seconds, seed] = process.argv.slice(2);
const coverage = globalThis.fuzzCoverage;
const target = await loadTarget(name);
const [kept, found] = ['corpus', 'faults'].map((folder) => `.cache/fuzz/${folder}/${name}`);
[kept, found].forEach((folder) => mkdirSync(folder, { recursive: true }));
const filesIn = (folder: string) => readdirSync(folder).map((file) => readFileSync(`${folder}/${file}`));

function save(folder: string, input: Buffer): string {
  const file = `${folder}/${createHash('sha256').update(input).digest('hex').slice(0, 12)}`;
  writeFileSync(file, input);
  return file;
}

const faults = new Set<string>();

/** Two faults that are thrown at the same place are one. */
function report(input: Buffer, text: string, kind = text): void {
  if (!faults.has(kind)) {
    faults.add(kind);
    process.stdout.write(`${save(found, input)}\n  ${text}\n`);
  }
}

const seeds = await target.seeds();
const choose = new Choices(Number(seed), coverage.literals, MAX_INPUT_BYTES / 2);
const progress = new Uint32Array(new SharedArrayBuffer(8));
const current = new Uint8Array(new SharedArrayBuffer(MAX_INPUT_BYTES));
const workerData = { progress, current, file: `${found}/stuck` };
new Worker(new URL('watchdog.js', import.meta.url), { workerData, execArgv: [] }).unref();

/** For each branch, a bit for each power of two of times that one input has taken it. */
const seen = new Map<number, number>();

/** Whether the input did something new. */
async function execute(input: Buffer): Promise<boolean> {
  current.set(input);
  progress.set([progress[0] + 1, input.length]);
  coverage.drain(() => undefined);
  const start = process.cpuUsage();
  const fault = await faultOf(target, input);
  if (process.cpuUsage(start).user / 1000 > SLOW_MS) {
    report(input, `takes more than ${SLOW_MS} ms`);
    return false;
  }
  if (fault) {
    const stack = String(fault.stack ?? fault).split('\n');
    report(input, stack.slice(0, 6).join('\n  '), stack.slice(1, 3).join());
    return false;
  }
  let isNew = false;
  coverage.drain((branch: number, count: number) => {
    const [before, bit] = [seen.get(branch) ?? 0, 1 << Math.min(31 - Math.clz32(count), 4)];
    isNew ||= (before & bit) === 0;
    seen.set(branch, before | bit);
  });
  return isNew && input.length <= MAX_VARIED_BYTES;
}

const corpus = [...seeds];
for (const input of seeds) await execute(input);
const fromSeeds = seen.size;
for (const input of [...filesIn(found), ...filesIn(kept)]) {
  if (await execute(input)) corpus.push(input);
}
for (const end = Date.now() + 1000 * Number(seconds); Date.now() < end;) {
  const input = variation(target, choose.oneIn(3) ? seeds : corpus, choose);
  if (await execute(input)) {
    corpus.push(input);
    save(kept, input);
  }
}
process.stdout.write(
  `${name}: ${progress[0]} inputs, ${seen.size} branches (${fromSeeds} by the seeds), ${faults.size} faults\n`,
);
process.exitCode = faults.size > 0 ? 1 : 0;
