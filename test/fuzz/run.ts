// `npm run fuzz -- [--seconds 120] [--seed N] [TARGET…]`: one process for each target, in turn.
import { spawnSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { parseArgs } from 'node:util';
import { TARGET_NAMES } from './targets/index.js';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { seconds: { type: 'string', default: '120' }, seed: { type: 'string', default: `${randomInt(2 ** 31)}` } },
});
if (
  !positionals.every((name) => TARGET_NAMES.includes(name)) ||
  !/^\d+ \d+$/.test(`${values.seconds} ${values.seed}`)
) {
  process.stderr.write(`Usage: [--seconds N] [--seed N] [TARGET…]\nTargets: ${TARGET_NAMES.join(', ')}\n`);
  process.exit(2);
}

const script = [...process.execArgv, '--import', './test/fuzz/coverage.js', 'test/fuzz/fuzz.ts'];
const failed = (positionals.length > 0 ? positionals : TARGET_NAMES).filter(
  (name) =>
    spawnSync(process.execPath, [...script, name, values.seconds, values.seed], { stdio: 'inherit' }).status !== 0,
);
process.stdout.write(failed.length > 0 ? `Faults in: ${failed.join(', ')}\n` : 'No fault.\n');
process.exitCode = failed.length > 0 ? 1 : 0;
