// Starts Oracle.java. It needs a JDK, 17 or later, and Maven.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { hash } from '#pki';

const cwd = fileURLToPath(new URL('.', import.meta.url));

function classPath() {
  const file = `${cwd}target/classpath-${hash('sha256', readFileSync(`${cwd}pom.xml`)).toString('hex', 0, 6)}`;
  if (!existsSync(file)) {
    const goal = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1:build-classpath';
    execFileSync('mvn', ['--quiet', '--batch-mode', goal, `-Dmdep.outputFile=${file}`], { cwd });
  }
  return readFileSync(file, 'utf8');
}

export function startOracle() {
  const args = ['-XX:TieredStopAtLevel=1', '-cp', classPath(), 'Oracle.java'];
  const java = spawn('java', args, { cwd, stdio: ['pipe', 'pipe', 'inherit'] });
  const answers = createInterface({ input: java.stdout })[Symbol.asyncIterator]();
  const ended = once(java, 'close');
  return {
    /** `undefined` where a signature does not verify. */
    async ask(name, ...values) {
      java.stdin.write(`${[name, ...values.map((value) => value.toString('hex'))].join(' ')}\n`);
      const { done, value } = await answers.next();
      if (done) throw new Error(`Bouncy Castle failed at ${name}`);
      return value === 'no' ? undefined : Buffer.from(value, 'hex');
    },
    async stop() {
      java.stdin.end();
      await ended;
    },
  };
}
