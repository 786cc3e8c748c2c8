// Every benchmark that has a peer or a floor beside it, in turn. A missed target is printed, and is no failure.
import { spawnSync } from 'node:child_process';

const JOBS = {
  'Verifying an mdoc response': ['bench/mdoc.js'],
  'Passive authentication': ['bench/passive.js'],
  'Reading a passport: CPU at the terminal': ['bench/read.js'],
  'A passport session over a slow link': ['bench/session.js'],
  'Round trips on Kafka': ['scripts/services.js', 'run', process.execPath, 'bench/kafka.js'],
  'Loading a master list': ['bench/master-list.js'],
};

for (const [title, args] of Object.entries(JOBS)) {
  console.log(`\n== ${title}\n`);
  if (spawnSync(process.execPath, args, { stdio: 'inherit' }).status !== 0) {
    console.error(`${title}: the benchmark failed`);
    process.exitCode = 1;
  }
}
