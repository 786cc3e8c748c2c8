import { randomBytes } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseAgentCredentials, topicsFor } from '#messaging';
import { createSpecimenPki } from '#specimens';
import { formatSpecimen } from '../../apps/cli/src/commands/specimens/format.js';
import { jsonLines, launch, succeed } from './command.js';
import { READERS, extraSpecimens } from './deployment.js';
import { connectTestBus, services, uniquePrefix } from './services.js';

/** Separate `idgate` processes on real Kafka and Redis, set up with the commands of docs/cluster.md. */
export async function startCluster() {
  const [folder, prefix, pki] = [mkdtempSync(join(tmpdir(), 'idgate-')), uniquePrefix(), createSpecimenPki()];
  const [specimens, credentialsFile] = [join(folder, 'specimens'), join(folder, 'pier.json')];
  const agentEnv = { IDGATE_KAFKA_BROKERS: services().IDGATE_KAFKA_BROKERS, IDGATE_TOPIC_PREFIX: prefix };
  const env = {
    ...{ ...services(), ...agentEnv, IDGATE_REDIS_PREFIX: prefix, IDGATE_DATA_DIR: join(folder, 'data') },
    ...{ IDGATE_SECRET: randomBytes(32).toString('hex'), IDGATE_HTTP_PORT: '0', IDGATE_TRUST_FOLLOW_CRLS: 'false' },
  };
  const [token] = await Promise.all([
    succeed(['key', 'create', 'test'], env),
    succeed(['specimens', 'create', specimens]),
    succeed(['agent', 'enrol', 'pier', '--reader', ...READERS, '--out', credentialsFile], env),
  ]);
  writeFileSync(join(specimens, 'trust', 'extras.cer'), pki.csca.certificate);
  for (const { name, chip, scan } of extraSpecimens(pki)) {
    writeFileSync(join(specimens, `${name}.json`), formatSpecimen(chip(), scan));
  }
  await succeed(['trust', 'add', '--purpose', 'csca', join(specimens, 'trust')], env);

  const bus = await connectTestBus();
  const processes: ReturnType<typeof launch>[] = [];
  const stop = async () => {
    await Promise.all([bus.close(), ...processes.map((each) => each.stop('SIGKILL'))]);
    rmSync(folder, { recursive: true });
  };
  const start = async (args: string[], settings: object, ready: RegExp) => {
    const started = launch(args, settings);
    processes.push(started);
    return { ...started, url: (await started.waitFor(ready))[1] };
  };
  const addGateway = (more = {}) => start(['gateway'], { ...env, ...more }, /"url":"([^"]+)".*ready/);
  const addAgent = (...flags: string[]) =>
    start(['reader-agent', '--credentials', credentialsFile, '--virtual', specimens, ...flags], agentEnv, /connected/);
  const [gateway, agent] = await Promise.all([addGateway(), addAgent('--json')]).catch(async (error) => {
    await stop();
    throw error;
  });

  return {
    ...{ url: gateway.url, token: token.trim(), bus, topics: topicsFor(prefix), stop },
    ...{ env, prefix, pki, gateway, agent, addGateway, addAgent },
    credentials: parseAgentCredentials(readFileSync(credentialsFile)),
    type: (line: string) => void agent.child.stdin.write(`${line}\n`),
    shown: () => jsonLines(agent.printed.stdout),
    audit: async () => jsonLines(await succeed(['audit', 'export'], env)).slice(0, -1),
  };
}

export type Cluster = Awaited<ReturnType<typeof startCluster>>;
