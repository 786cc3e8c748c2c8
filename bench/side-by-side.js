// Measures contenders in turns and in CPU time, so that other work on the machine weighs on all alike.
import { fork, spawn } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { buildJmrtd } from '../test/interop/jmrtd/build.js';

export const FLOOR = 'floor (node:crypto)';

const ROUNDS = 15;
const ROUND_MS = 100;
/** V8 takes a process that waits for its turn to be idle, and shrinks its heap, which can cost it its compiled code. */
const STAYS_WARM = ['--no-memory-reducer'];

/** Ends the benchmark if the corpus lacks the file. */
export function corpusFile(name) {
  const path = join(process.env.IDGATE_CORPUS ?? '../shared/corpus', name);
  if (!existsSync(path)) {
    console.error(`${path} is missing. Set IDGATE_CORPUS to the folder that holds the corpus.`);
    process.exit(2);
  }
  return readFileSync(path);
}

/** The contender of that name in contenders/<job>.js. It has a process of its own, so as to pay for its own garbage. */
export function inNode(job, name, setting, warmUpMs) {
  const child = fork(new URL('contenders/process.js', import.meta.url), {
    serialization: 'advanced',
    execArgv: STAYS_WARM,
  });
  const ask = (order) =>
    new Promise((resolve, reject) => {
      const failed = () => reject(new Error(`${name} failed`));
      child.once('exit', failed).once('message', (answer) => (child.off('exit', failed), resolve(answer)));
      child.send(order);
    });
  return {
    name,
    warmUpMs,
    first: () => ask({ job, name, setting }),
    repeat: (leastMs) => ask({ leastMs }),
    stop: () => child.disconnect(),
  };
}

/** A JVM that runs Bench.java. Its contenders share it, and so what it has compiled. `newChip` serves a reading. */
export function startJmrtd(newChip) {
  const options = ['-XX:+UseSerialGC', '-Xms512m', '-cp', buildJmrtd()];
  const java = spawn('java', [...options, 'Bench'], { stdio: ['pipe', 'pipe', 'inherit'] });
  const lines = createInterface({ input: java.stdout })[Symbol.asyncIterator]();
  let chip;
  let isFresh = true;
  let turn;
  const ask = (order) => (turn = Promise.resolve(turn).then(() => carryOut(order)));
  async function carryOut(order) {
    java.stdin.write(`${JSON.stringify(order)}\n`);
    for (;;) {
      const { done, value: line } = await lines.next();
      if (done) throw new Error(`${order.name} failed`);
      const [word, argument] = line.split(' ');
      if (word === 'REPORT') return Number(argument);
      if (word === 'CHIP') chip = newChip();
      if (word === 'APDU') java.stdin.write(`${(await chip.transmit(Buffer.from(argument, 'hex'))).toString('hex')}\n`);
    }
  }
  return (name, setting, warmUpMs) => ({
    name,
    warmUpMs,
    async first() {
      const [ms, wasFresh] = [await ask({ name, ...setting }), isFresh];
      isFresh = false;
      return wasFresh ? ms : undefined;
    },
    repeat: (leastMs) => ask({ name, leastMs }),
    stop: () => java.stdin.end(),
  });
}

const figure = (ms) => (ms === undefined ? '' : ms >= 100 ? ms.toFixed(0) : ms.toPrecision(3));
export const quantile = (times, share) => times.toSorted((a, b) => a - b)[Math.round(share * (times.length - 1))];

/**
 * Prints a table, and returns a function that gives one contender's time over another's. That is the median of the
 * rounds' ratios, since the machine's speed drifts from round to round.
 */
export async function compare(title, contenders, { rounds = ROUNDS } = {}) {
  const firsts = new Map();
  const times = new Map(contenders.map(({ name }) => [name, []]));
  for (const { name, first } of contenders) firsts.set(name, await first());
  await Promise.all(contenders.map(({ repeat, warmUpMs }) => repeat(warmUpMs)));
  for (let round = 0; round < rounds; round++) {
    for (const { name, repeat } of contenders) times.get(name).push(await repeat(ROUND_MS));
  }
  contenders.forEach(({ stop }) => stop());

  const ratiosOf = (a, b) => times.get(a).map((ms, round) => ms / times.get(b)[round]);
  const ratio = (a, b) => quantile(ratiosOf(a, b), 0.5);
  const row = (name, ...cells) => console.log(name.padEnd(30) + cells.map((cell) => cell.padStart(15)).join(''));
  console.log(`\n${title}\n${cpus()[0].model}, Node ${process.versions.node}; CPU ms, ${rounds} rounds`);
  row('', 'median', 'quartiles', 'to idgate', 'first call');
  for (const [name, ms] of times) {
    const [low, median, high] = [0.25, 0.5, 0.75].map((share) => figure(quantile(ms, share)));
    row(name, median, `${low}-${high}`, ratio(name, 'idgate').toFixed(2), figure(firsts.get(name)));
  }
  return ratio;
}

export const outcome = (isMet) => (isMet ? 'met' : 'missed');

export function expectLead(lead, peer, target) {
  console.log(
    `idgate is ${lead.toFixed(1)} times as fast as ${peer}: the target of ${target} is ${outcome(lead >= target)}`,
  );
}

export function expectNearFloor(ratio, target) {
  console.log(
    `idgate takes ${ratio.toFixed(2)} times the floor: the target of ${target} is ${outcome(ratio <= target)}`,
  );
}
