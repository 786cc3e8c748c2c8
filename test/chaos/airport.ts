// Gateways, agents, Kafka and Redis, each a process that can be killed.
import { execFile, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { promisify } from 'node:util';
import { createApiKey, enrolAgent } from '#gateway';
import { formatAgentCredentials } from '#messaging';
import { loadConfig } from '#runtime';
import { createSpecimenPki, issuePassport } from '#specimens';
import { openStores } from '#store';
import { formatSpecimen } from '../../apps/cli/src/commands/specimens/format.js';
import { until } from '../../libs/messaging/src/testing/until.js';
import { launch } from '../support/command.js';

export const AGENTS = { a: ['a0', 'a1', 'a2', 'a3', 'a4', 'a5'], b: ['b0', 'b1', 'b2', 'b3', 'b4', 'b5'] };
const START_LIMIT_MS = 90_000;
const KINDS = { genuine: undefined, other: undefined, altered: { alter: [2] }, cloned: { clone: true } };

/** Every reader has passports of its own, so that a document number tells where a result belongs. */
function issueSpecimens(folder: string) {
  const pki = createSpecimenPki();
  const specimens = new Map<string, { documentNumber: string; forged: boolean }>();
  mkdirSync(join(folder, 'specimens'));
  writeFileSync(join(folder, 'csca.cer'), pki.csca.certificate);
  for (const readerId of Object.values(AGENTS).flat()) {
    for (const [kind, forgery] of Object.entries(KINDS)) {
      const [name, documentNumber] = [`${readerId}.${kind}`, `SPEC${10_000 + specimens.size}`];
      const passport = issuePassport(pki, { mrz: { documentNumber }, forgery });
      const text = formatSpecimen(passport.chip(), { kind: 'mrz', text: passport.mrz });
      writeFileSync(join(folder, 'specimens', `${name}.json`), text);
      specimens.set(name, { documentNumber, forged: forgery !== undefined });
    }
  }
  return specimens;
}

export class Airport {
  readonly folder = mkdtempSync(join(tmpdir(), 'idgate-chaos-'));
  readonly gateways: (ReturnType<typeof launch> & { url?: string })[] = [];
  readonly agents = new Map<string, { child: ReturnType<typeof spawn>; life: string }>();
  /** What the agents have printed, and `killed` for each that was. */
  readonly events = [];
  env: Record<string, string>;
  specimens: ReturnType<typeof issueSpecimens>;
  token: string;
  private mode = 'calm';
  private lives = 0;

  constructor(private readonly seed: string) {}

  async open() {
    const started = this.services('start', '--kafka-port', '0', '--redis-port', '0');
    this.specimens = await Promise.resolve()
      .then(() => issueSpecimens(this.folder))
      .finally(() => started);
    this.env = {
      ...Object.fromEntries([...(await started).stdout.matchAll(/export (\w+)=(.*)/g)].map((line) => line.slice(1))),
      ...{ IDGATE_TOPIC_PREFIX: 'chaos', IDGATE_REDIS_PREFIX: 'chaos', IDGATE_DATA_DIR: join(this.folder, 'data') },
      ...{ IDGATE_SECRET: randomBytes(32).toString('hex'), IDGATE_HTTP_PORT: '0', IDGATE_DATA_TTL: '24h' },
      ...{ IDGATE_TRUST_FOLLOW_CRLS: 'false', IDGATE_HTTP_RATE_LIMIT: '1000000' },
    };
    const stores = await openStores(loadConfig(this.env));
    try {
      this.token = (await createApiKey(stores, 'chaos')).token;
      for (const [agentId, readerIds] of Object.entries(AGENTS)) {
        const credentials = await enrolAgent(stores, { agentId, readerIds });
        writeFileSync(join(this.folder, `${agentId}.json`), formatAgentCredentials(credentials));
      }
    } finally {
      await stores.close();
    }
  }

  services(...args: string[]) {
    return promisify(execFile)(process.execPath, [
      'scripts/services.js',
      ...args,
      '--dir',
      join(this.folder, 'services'),
    ]);
  }

  async addGateway() {
    const gateway: Airport['gateways'][0] = launch(['gateway', '--trust', join(this.folder, 'csca.cer')], this.env);
    this.gateways.push(gateway);
    await until(() => gateway.child.exitCode !== null || gateway.printed.stderr.includes('is ready'), START_LIMIT_MS);
    gateway.url = (await gateway.waitFor(/"url":"([^"]+)".*ready/))[1];
  }

  async addAgent(agentId: string) {
    const life = `${agentId}-${this.lives++}`;
    const args = ['test/chaos/agent.js', join(this.folder, `${agentId}.json`), join(this.folder, 'specimens'), life];
    const { IDGATE_KAFKA_BROKERS, IDGATE_TOPIC_PREFIX } = this.env;
    const env = { IDGATE_KAFKA_BROKERS, IDGATE_TOPIC_PREFIX, CHAOS_SEED: this.seed };
    const child = spawn(process.execPath, args, { env });
    let log = '';
    child.stderr.on('data', (chunk) => (log = (log + chunk).slice(-4000)));
    createInterface({ input: child.stdout }).on('line', (line) => this.events.push(JSON.parse(line)));
    child.stdin.on('error', () => undefined).write(`${this.mode}\n`);
    this.agents.set(agentId, { child, life });
    await until(() => {
      if (child.exitCode !== null) throw new Error(`The agent did not start:\n${log}`);
      return this.said(life, 'ready');
    }, START_LIMIT_MS);
  }

  async killAgent(agentId: string) {
    const { child, life } = this.agents.get(agentId);
    this.agents.delete(agentId);
    if (child.kill('SIGKILL')) {
      await once(child, 'close');
    }
    this.events.push({ event: 'killed', life, at: Date.now() });
  }

  said(life: string, event: string) {
    return this.events.some((each) => each.life === life && each.event === event);
  }

  setMode(mode: 'calm' | 'noisy' | 'stormy' | 'closed') {
    this.mode = mode;
    this.agents.forEach(({ child }) => child.stdin.write(`${mode}\n`));
  }

  /** Resolves once every reader has shown a verdict on a card placed after `since`. */
  async served(since = Date.now()) {
    const waiting = () => {
      const recent = this.events.slice(this.events.findLastIndex(({ at }) => at < since) + 1);
      const readerOf = new Map(recent.filter(({ event }) => event === 'placed').map((e) => [e.card, e.readerId]));
      const done = recent
        .filter(({ verdict }) => verdict && verdict !== 'aborted')
        .map(({ card }) => readerOf.get(card));
      return Object.values(AGENTS)
        .flat()
        .filter((id) => !done.includes(id));
    };
    await until(() => waiting().length === 0, 60_000).catch(() => {
      const logs = this.gateways.map(({ printed }) => printed.stderr.slice(-2000)).join('\n');
      throw new Error(`No verdict for a minute at ${waiting().join(', ')}. The gateways' logs end:\n${logs}`);
    });
  }

  async close() {
    await Promise.all([
      ...this.gateways.map((each) => each.stop('SIGKILL')),
      ...[...this.agents.keys()].map((id) => this.killAgent(id)),
    ]);
    await this.services('stop');
    rmSync(this.folder, { recursive: true });
  }
}
