// npm run test:mutation -- [--force] [part or source file]...: see docs/conformance/mutation.md.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { getPriority, setPriority } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const STRYKER = '10.1.1';
const NODE = '.cache/node24/node_modules/node/bin/node';
const MANIFEST = '.cache/stryker/node_modules/@stryker-mutator/core/package.json';

function run(command, ...args) {
  const { status, error } = spawnSync(command, args, { stdio: 'inherit' });
  if (error) {
    throw error;
  }
  if (status !== 0) {
    process.exit(status ?? 1);
  }
}

const install = (folder, name) =>
  run('npm', 'install', '--prefix', folder, '--no-save', '--no-audit', '--no-fund', name);

process.chdir(fileURLToPath(new URL('../..', import.meta.url)));
setPriority(Math.max(getPriority(), 10));
if (!existsSync(NODE)) {
  install('.cache/node24', 'node@24');
}
if (!existsSync(MANIFEST) || JSON.parse(readFileSync(MANIFEST, 'utf8')).version !== STRYKER) {
  install('.cache/stryker', `@stryker-mutator/core@${STRYKER}`);
}
run(NODE, join('test', 'mutation', 'mutate.js'), ...process.argv.slice(2));
