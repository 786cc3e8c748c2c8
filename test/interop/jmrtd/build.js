// Fetches JMRTD, and compiles the programs that use it. It is JavaScript so that the benchmarks can import it.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const folder = fileURLToPath(new URL('.', import.meta.url));
const sources = join(folder, 'src/main/java');
// The libraries of each version of the pom have a folder of their own, so none is left over from another.
const pomHash = createHash('sha256')
  .update(readFileSync(join(folder, 'pom.xml')))
  .digest('hex');
const libraries = join(folder, 'target', `lib-${pomHash.slice(0, 12)}`);
const classes = join(folder, 'target/classes');
const classPath = [classes, join(libraries, '*')].join(delimiter);

function run(tool, args) {
  const { error, status, stdout, stderr } = spawnSync(tool, args, { cwd: folder, encoding: 'utf8' });
  if (error) {
    throw new Error(`${tool} cannot be run (${error.message}). JMRTD needs a JDK, 17 or later, and Maven.`);
  }
  if (status !== 0) {
    throw new Error(`${tool} failed:\n${stdout}${stderr}`);
  }
}

/** Returns the class path. */
export function buildJmrtd() {
  const fetched = join(libraries, 'complete');
  if (!existsSync(fetched)) {
    run('mvn', ['--quiet', '--batch-mode', 'dependency:copy-dependencies', `-DoutputDirectory=${libraries}`]);
    writeFileSync(fetched, '');
  }
  const files = readdirSync(sources).map((name) => join(sources, name));
  run('javac', ['-encoding', 'UTF-8', '-cp', classPath, '-d', classes, ...files]);
  return classPath;
}
