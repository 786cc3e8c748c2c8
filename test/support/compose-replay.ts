// Runs the idgate services of deploy/compose.yaml as plain processes: its commands, settings and order, with folders
// for its volumes and the test's servers for its own.
import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { parse } from 'yaml';
import { until } from '../../libs/messaging/src/testing/until.js';
import { launch } from './command.js';
import { services, uniquePrefix } from './services.js';

const run = promisify(execFile);
const compose = parse(readFileSync('deploy/compose.yaml', 'utf8'), { merge: true });

export function replayCompose(collectorUrl: string, moreSettings: object) {
  const [folder, prefix] = [mkdtempSync(join(tmpdir(), 'idgate-')), uniquePrefix()];
  const { IDGATE_KAFKA_BROKERS, IDGATE_REDIS_URL } = services();
  const servers = {
    'kafka:9092': IDGATE_KAFKA_BROKERS,
    'redis://redis:6379': IDGATE_REDIS_URL,
    'http://collector:4318': collectorUrl,
  };
  ['bin', ...Object.keys(compose.volumes)].forEach((name) => mkdirSync(join(folder, name)));
  symlinkSync(resolve('bin/idgate.js'), join(folder, 'bin', 'idgate'));
  const running: Record<string, ReturnType<typeof launch> & { url?: string }> = {};

  /** A path that the service has not mounted stays as it is, and so is not found. */
  function container(name: string) {
    const { volumes = [], environment, entrypoint = [], command = [] } = compose.services[name];
    const local = (text: string) => {
      const [source, target] = volumes.map((each) => each.split(':')).find(([, path]) => text.startsWith(path)) ?? [];
      if (!source) {
        return /^(\w+:\/\/)?[\w-]+:\d+$/.test(text) ? (servers[text] ?? fail(text)) : text;
      }
      return text.replace(target, source.startsWith('.') ? resolve('deploy', source) : join(folder, source));
    };
    const env = {
      ...Object.fromEntries(Object.entries<string>(environment).map(([key, value]) => [key, local(value)])),
      ...{ IDGATE_TOPIC_PREFIX: prefix, IDGATE_REDIS_PREFIX: prefix, IDGATE_DATA_DIR: join(folder, `data-${name}`) },
      ...{ IDGATE_HTTP_PORT: '0', IDGATE_TRUST_HTTP_PORT: '0', ...moreSettings },
      PATH: [join(folder, 'bin'), dirname(process.execPath), process.env.PATH].join(':'),
    };
    return { args: [...entrypoint, ...command].map(local), env };
  }

  function fail(server: string): never {
    throw new Error(`The test has no server in place of ${server}`);
  }

  async function serve(name: string) {
    const { args, env } = container(name);
    const started = (running[name] = launch(args, env));
    const [, url] = await started.waitFor(/"url":"([^"]+)"/);
    running[name].url = url;
    await until(async () => (await fetch(`${url}/readyz`)).ok);
    const [, program, ...check] = compose.services[name].healthcheck.test;
    const port = args[0] === 'gateway' ? 8080 : 8081;
    if (!check.join().includes(`http://127.0.0.1:${port}/`)) {
      fail(`the health check of ${name}`);
    }
    await run(
      program,
      check.map((text) => text.replace(`http://127.0.0.1:${port}`, url)),
    );
  }

  function setUp() {
    const { args, env } = container('setup');
    return run(args[0], args.slice(1), { env });
  }

  return {
    ...{ prefix, running, setUp },
    read: (volume: string, path: string) => readFileSync(join(folder, volume, path), 'utf8'),
    async up(...agentFlags: string[]) {
      await setUp();
      await Promise.all(['gateway-1', 'gateway-2', 'trust-sync'].map(serve));
      const { args, env } = container('agent');
      running.agent = launch([...args, ...agentFlags], env);
      await running.agent.waitFor(/connected/);
    },
    async down() {
      await Promise.all(Object.values(running).map((each) => each.stop('SIGKILL')));
      rmSync(folder, { recursive: true });
    },
  };
}
