// Builds and starts the JMRTD reader, and relays its commands to a specimen chip.
import { spawn, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import type { PassportChip } from '#specimens';

const folder = fileURLToPath(new URL('.', import.meta.url));
const sources = join(folder, 'src/main/java');
// The libraries of each version of the pom have a folder of their own, so none is left over from another.
const pomHash = createHash('sha256')
  .update(readFileSync(join(folder, 'pom.xml')))
  .digest('hex');
const libraries = join(folder, 'target', `lib-${pomHash.slice(0, 12)}`);
const classes = join(folder, 'target/classes');
const classPath = [classes, join(libraries, '*')].join(delimiter);

function run(tool: string, args: string[]) {
  const { error, status, stdout, stderr } = spawnSync(tool, args, { cwd: folder, encoding: 'utf8' });
  if (error) {
    throw new Error(`${tool} cannot be run (${error.message}). The JMRTD tests need a JDK, 17 or later, and Maven.`);
  }
  if (status !== 0) {
    throw new Error(`${tool} failed:\n${stdout}${stderr}`);
  }
}

function build() {
  const fetched = join(libraries, 'complete');
  if (!existsSync(fetched)) {
    run('mvn', ['--quiet', '--batch-mode', 'dependency:copy-dependencies', `-DoutputDirectory=${libraries}`]);
    writeFileSync(fetched, '');
  }
  const files = readdirSync(sources).map((name) => join(sources, name));
  run('javac', ['-encoding', 'UTF-8', '-cp', classPath, '-d', classes, ...files]);
}

export function startJmrtd() {
  build();
  const options = [
    '-XX:TieredStopAtLevel=1',
    '-Dfile.encoding=UTF-8',
    '-Dstdout.encoding=UTF-8',
    '-Djava.awt.headless=true',
  ];
  const java = spawn('java', [...options, '-cp', classPath, 'Peer'], { stdio: ['pipe', 'pipe', 'inherit'] });
  const lines = createInterface({ input: java.stdout })[Symbol.asyncIterator]();
  const ended = once(java, 'close');

  return {
    /** Has JMRTD read the chip, and returns its report. The job is `Inspection.Job`. */
    async inspect(chip: PassportChip, job: object) {
      java.stdin.write(`${JSON.stringify(job)}\n`);
      for (;;) {
        const { done, value: line } = await lines.next();
        if (done) throw new Error('JMRTD ended in the middle of a reading');
        if (line.startsWith('REPORT ')) return JSON.parse(line.slice('REPORT '.length));
        if (line.startsWith('APDU ')) {
          const answer = await chip.transmit(Buffer.from(line.slice('APDU '.length), 'hex'));
          java.stdin.write(`${answer.toString('hex')}\n`);
        }
      }
    },
    async stop() {
      java.kill();
      await ended;
    },
  };
}
