// What an idle reader agent costs: `idgate reader-agent` on Kafka with one PC/SC reader, when it has just started and
// after it has read passports. `npm run bench:agent` gives it Kafka, and the namespaces that vpcd needs.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { createSpecimenPki, insertIntoVpcd, issuePassport } from '#specimens';

const PASSPORTS = 20;
const SETTLE_S = 30;
const WINDOW_S = 60;
/** Of the times in /proc, on every Linux that Node runs on. */
const TICKS_A_SECOND = 100;

if (process.env.IN_LOOPBACK_ONLY !== '1') {
  throw new Error('It starts vpcd, so it runs only under scripts/isolated.sh');
}

const folder = mkdtempSync(join(tmpdir(), 'idgate-bench-'));
const { PATH, IDGATE_KAFKA_BROKERS } = process.env;
const env = { PATH, IDGATE_KAFKA_BROKERS, IDGATE_DATA_DIR: join(folder, 'data'), IDGATE_HTTP_PORT: '0' };
const children = [];

function start(program, ...args) {
  const child = spawn(program, args, { env });
  let printed = '';
  [child.stdout, child.stderr].forEach((stream) => stream.on('data', (chunk) => (printed += chunk)));
  children.push(child);
  const prints = async (text) => {
    for (const deadline = Date.now() + 60_000; !printed.includes(text); await sleep(50)) {
      if (Date.now() > deadline) {
        throw new Error(`${args.join(' ')} did not print "${text}":\n${printed}`);
      }
    }
    printed = printed.slice(printed.indexOf(text) + text.length);
  };
  return { child, prints };
}

const proc = (pid, file) => readFileSync(`/proc/${pid}/${file}`, 'latin1');
const megabytes = (pid, field) => Number(RegExp(`^${field}:\\s+(\\d+)`, 'm').exec(proc(pid, 'status'))[1]) / 1024;
const sum = (values) => values.reduce((total, value) => total + value, 0);
/** utime and stime. */
const ticks = (pid) => sum(proc(pid, 'stat').split(') ')[1].split(' ').slice(11, 13).map(Number));

async function measure(agent) {
  await sleep(SETTLE_S * 1000);
  const helpers = proc(agent, `task/${agent}/children`).trim().split(' ');
  const before = sum([agent, ...helpers].map(ticks));
  await sleep(WINDOW_S * 1000);
  const used = (sum([agent, ...helpers].map(ticks)) - before) / TICKS_A_SECOND;
  const [own, ofHelpers] = [megabytes(agent, 'VmRSS'), sum(helpers.map((pid) => megabytes(pid, 'RssAnon')))];
  return {
    'agent, resident MB': Math.round(own),
    // The rest of what is resident in it is Node's code, which the agent has too.
    "binding's process, private MB": Math.round(ofHelpers),
    'together, MB': Math.round(own + ofHelpers),
    'CPU, % of a core': Number(((100 * used) / WINDOW_S).toFixed(2)),
  };
}

try {
  const pki = createSpecimenPki();
  const passport = issuePassport(pki);
  const [csca, credentials] = [join(folder, 'csca.cer'), join(folder, 'agent.json')];
  writeFileSync(csca, pki.csca.certificate);
  const enrol = ['bin/idgate.js', 'agent', 'enrol', 'bench', '--reader', 'gate-1', '--out', credentials];
  execFileSync(process.execPath, enrol, { env, stdio: 'pipe' });
  const idgate = (...args) => start(process.execPath, 'bin/idgate.js', ...args);
  await start('pcscd', '--foreground', '--info').prints('daemon ready');
  await idgate('serve', '--no-readers', '--trust', csca).prints('is listening');
  const { child, prints } = idgate('reader-agent', '--credentials', credentials);
  await prints('gate-1  ready');

  const started = await measure(child.pid);
  for (let count = 0; count < PASSPORTS; count++) {
    child.stdin.write(`${passport.mrz}\n`);
    const card = await insertIntoVpcd(passport.chip());
    await prints('gate-1  VALID');
    card.remove();
    await prints('gate-1  ready');
  }
  console.table({ started, [`after ${PASSPORTS} passports`]: await measure(child.pid) });
} finally {
  await Promise.all(children.map((child) => child.kill('SIGKILL') && once(child, 'exit')));
  rmSync(folder, { recursive: true });
}
