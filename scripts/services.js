// Runs a real Kafka broker (KRaft) and a real Redis on loopback, for tests and for trying cluster mode.
// Needs Java 17, Maven and redis-server.
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { secure } from './services-secure.js';

const USAGE = `Usage:
  node scripts/services.js start [--kafka-port 9092] [--redis-port 6379] [--dir DIR] [--secure]
      Starts both and prints their settings. Port 0 picks a free one.
      --secure gives both TLS from a private CA and passwords, and Kafka an authorizer.
  node scripts/services.js stop [--dir DIR]
      Stops what start started, and deletes its data.
  node scripts/services.js restart kafka|redis [--dir DIR]
      Kills that one with SIGKILL, and a second later starts it again on its data.
  node scripts/services.js fetch
      Only fetches Kafka, for a later start with no network.
  node scripts/services.js run COMMAND...
      Runs COMMAND with both on free ports, or with IDGATE_KAFKA_BROKERS and IDGATE_REDIS_URL if both are set.`;

const HOST = '127.0.0.1';
const CACHE = fileURLToPath(new URL('../.cache', import.meta.url));
const POM = fileURLToPath(new URL('services.pom.xml', import.meta.url));
const START_LIMIT_MS = 120_000;
const READY_LINES = { kafka: 'Kafka Server started', redis: 'Ready to accept connections' };

function runTool(command, args) {
  const { error, status, stdout, stderr } = spawnSync(command, args, { encoding: 'utf8' });
  if (error || status !== 0) {
    throw new Error(error ? `${command} is needed, and could not be run` : `${command} failed:\n${stdout}${stderr}`);
  }
}

/** The broker's class path. The jars are fetched once for each version of the pom. */
function kafkaClassPath() {
  const jars = join(CACHE, `kafka-${createHash('sha256').update(fs.readFileSync(POM)).digest('hex').slice(0, 8)}`);
  if (!fs.existsSync(jars)) {
    console.error('Fetching Kafka with Maven…');
    const partial = `${jars}.${process.pid}`;
    runTool('mvn', ['-q', '-B', '-f', POM, 'dependency:copy-dependencies', `-DoutputDirectory=${partial}`]);
    fs.renameSync(partial, jars);
  }
  return join(jars, '*');
}

/** Checks that the wanted ports are free, and picks free ones for those that are 0. */
async function claimPorts(wanted) {
  const servers = wanted.map((port) => createServer().listen(port, HOST));
  try {
    await Promise.all(servers.map((server) => once(server, 'listening')));
    return servers.map((server) => server.address().port);
  } finally {
    await Promise.all(servers.map((server) => new Promise((done) => server.close(done))));
  }
}

const brokerProperties = (dir, port, controllerPort) => `
process.roles=broker,controller
node.id=1
controller.quorum.voters=1@${HOST}:${controllerPort}
controller.listener.names=CONTROLLER
listeners=PLAINTEXT://${HOST}:${port},CONTROLLER://${HOST}:${controllerPort}
advertised.listeners=PLAINTEXT://${HOST}:${port}
listener.security.protocol.map=PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT
log.dirs=${join(dir, 'kafka')}
auto.create.topics.enable=false
offsets.topic.num.partitions=1
offsets.topic.replication.factor=1
transaction.state.log.num.partitions=1
transaction.state.log.replication.factor=1
transaction.state.log.min.isr=1
group.initial.rebalance.delay.ms=0
`;

function launch(dir, name, port, command, args) {
  fs.writeFileSync(join(dir, `${name}.json`), JSON.stringify({ port, command, args }), { mode: 0o600 });
  const log = fs.openSync(join(dir, `${name}.log`), 'w');
  const child = spawn(command, args, { detached: true, stdio: ['ignore', log, log] });
  child.on('error', () => {}).unref();
  if (child.pid === undefined) {
    throw new Error(`${command} is needed, and could not be run`);
  }
  fs.writeFileSync(join(dir, `${name}.pid`), String(child.pid));
}

/** The service's pid, if that process still is the one that was started: its command line names the folder. */
function runningPid(dir, name) {
  try {
    const pid = Number(fs.readFileSync(join(dir, `${name}.pid`), 'utf8'));
    return execFileSync('ps', ['-ww', '-o', 'args=', '-p', String(pid)]).includes(dir) ? pid : undefined;
  } catch {
    return undefined;
  }
}

async function accepts(port) {
  const socket = connect(port, HOST);
  return once(socket, 'connect')
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}

async function waitFor(dir, name, port) {
  const deadline = Date.now() + START_LIMIT_MS;
  const log = () => fs.readFileSync(join(dir, `${name}.log`), 'utf8');
  while (!(log().includes(READY_LINES[name]) && (await accepts(port)))) {
    if (Date.now() > deadline || runningPid(dir, name) === undefined) {
      throw new Error(`${name} did not start. Its log ends:\n${log().slice(-2000)}`);
    }
    await sleep(250);
  }
}

async function kill(dir, name) {
  const pid = runningPid(dir, name);
  if (pid !== undefined) {
    process.kill(pid, 'SIGKILL');
  }
  while (runningPid(dir, name) !== undefined) {
    await sleep(50);
  }
}

async function restart(dir, name) {
  if (!Object.hasOwn(READY_LINES, name) || !fs.existsSync(join(dir, `${name}.json`))) {
    throw new Error(`Name kafka or redis, and the --dir that start was given.\n${USAGE}`);
  }
  const { port, command, args } = JSON.parse(fs.readFileSync(join(dir, `${name}.json`), 'utf8'));
  await kill(dir, name);
  await sleep(1000);
  launch(dir, name, port, command, args);
  await waitFor(dir, name, port);
}

async function stop(dir) {
  const names = Object.keys(READY_LINES);
  await Promise.all(names.map((name) => kill(dir, name)));
  const ofEach = names.flatMap((name) => [`${name}.log`, `${name}.pid`, `${name}.json`]);
  for (const file of ['tls', 'kafka', 'kafka.properties', 'appendonlydir', 'appendonly.aof', ...ofEach]) {
    fs.rmSync(join(dir, file), { recursive: true, force: true });
  }
}

async function start(dir, wantedKafkaPort, wantedRedisPort, secured = false) {
  if (runningPid(dir, 'kafka') ?? runningPid(dir, 'redis')) {
    throw new Error(`Services already run from ${dir}. Stop them first, or give another --dir.`);
  }
  await stop(dir);
  fs.mkdirSync(dir, { recursive: true });
  const java = ['-Xmx512m', '-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1', '-cp', kafkaClassPath()];
  const [kafkaPort, redisPort, controllerPort, internalPort] = await claimPorts([
    wantedKafkaPort,
    wantedRedisPort,
    0,
    0,
  ]);
  const more = secured ? secure(dir, { host: HOST, kafkaPort, redisPort, controllerPort, internalPort }) : {};
  const properties = join(dir, 'kafka.properties');
  fs.writeFileSync(properties, brokerProperties(dir, kafkaPort, controllerPort) + (more.properties ?? ''));
  try {
    const clusterId = randomBytes(16).toString('base64url');
    const format = ['format', `--cluster-id=${clusterId}`, '-c', properties, ...(more.format ?? [])];
    runTool('java', [...java, 'kafka.tools.StorageTool', ...format]);
    launch(dir, 'kafka', kafkaPort, 'java', [...java, 'kafka.Kafka', properties]);
    const durable = { save: '', appendonly: 'yes', appendfsync: 'always', 'maxmemory-policy': 'noeviction' };
    const redis = { bind: HOST, port: String(redisPort), dir, ...durable, 'set-proc-title': 'no', ...more.redis };
    const redisArgs = Object.entries(redis).flatMap(([name, value]) => [`--${name}`, value]);
    launch(dir, 'redis', redisPort, 'redis-server', redisArgs);
    await waitFor(dir, 'redis', redisPort);
    await waitFor(dir, 'kafka', kafkaPort);
  } catch (error) {
    await stop(dir);
    throw error;
  }
  return {
    IDGATE_KAFKA_BROKERS: `${HOST}:${kafkaPort}`,
    IDGATE_REDIS_URL: `redis://${HOST}:${redisPort}`,
    ...more.settings,
  };
}

async function run([command, ...args]) {
  const given = process.env.IDGATE_KAFKA_BROKERS && process.env.IDGATE_REDIS_URL;
  const dir = given ? undefined : fs.mkdtempSync(join(tmpdir(), 'idgate-services-'));
  let child;
  let interrupted = false;
  for (const signal of ['SIGINT', 'SIGTERM']) {
    process.on(signal, () => {
      interrupted = true;
      child?.kill(signal);
    });
  }
  try {
    const settings = dir && (await start(dir, 0, 0));
    if (interrupted) {
      return 1;
    }
    child = spawn(command, args, { stdio: 'inherit', env: { ...process.env, ...settings } });
    return (await once(child, 'exit'))[0] ?? 1;
  } finally {
    if (dir) {
      await stop(dir);
      fs.rmSync(dir, { recursive: true });
    }
  }
}

async function main([action, ...args]) {
  if (action === 'run' && args.length > 0) {
    return run(args);
  }
  if (action === 'fetch') {
    kafkaClassPath();
    return 0;
  }
  if (!['start', 'stop', 'restart'].includes(action)) {
    throw new Error(USAGE);
  }
  const option = (fallback) => ({ type: 'string', default: fallback });
  const options = { 'kafka-port': option('9092'), 'redis-port': option('6379'), dir: option(join(CACHE, 'services')) };
  const allowPositionals = action === 'restart';
  const { values, positionals } = parseArgs({
    args,
    allowPositionals,
    options: { ...options, secure: { type: 'boolean' } },
  });
  if (action === 'restart') {
    await restart(resolve(values.dir), positionals[0]);
    return 0;
  }
  if (action === 'stop') {
    await stop(resolve(values.dir));
    return 0;
  }
  const settings = await start(
    resolve(values.dir),
    Number(values['kafka-port']),
    Number(values['redis-port']),
    values.secure,
  );
  Object.entries(settings).forEach(([name, value]) => console.log(`export ${name}=${value}`));
  return 0;
}

process.exitCode = await main(process.argv.slice(2)).catch((error) => {
  console.error(error.message);
  return 2;
});
