// npm run test:chaos -- [--seconds N] [--seed N]
import { spawnSync } from 'node:child_process';
import { parseArgs } from 'node:util';

const USAGE = `Usage: npm run test:chaos -- [--seconds N] [--seed N]
  --seconds  go on with rounds of faults for at least this long (default: one round)
  --seed     decides the order of the faults, the documents and the delays (default: 1)`;

function options() {
  try {
    const option = (fallback) => ({ type: 'string', default: fallback });
    const { values } = parseArgs({ options: { seconds: option('0'), seed: option('1') } });
    return /^\d{1,5}$/.test(values.seconds) && /^\d{1,9}$/.test(values.seed) ? values : undefined;
  } catch {
    return undefined;
  }
}

const given = options();
if (given) {
  const env = { ...process.env, CHAOS_SECONDS: given.seconds, CHAOS_SEED: given.seed };
  const args = ['run', '-s', 'jest', '--', '--selectProjects', 'chaos', '--runInBand', '--verbose'];
  process.exitCode = spawnSync('npm', args, { env, stdio: 'inherit' }).status ?? 1;
} else {
  process.stderr.write(`${USAGE}\n`);
  process.exitCode = 2;
}
