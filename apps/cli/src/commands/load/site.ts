// Where a load run happens. Nothing that a real gateway would honour is made, so nothing can be left behind there.
import { fork } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { enrolAgent, revokeAgent } from '#gateway';
import { type AgentCredentials, type Bus, type Topics, topicsFor } from '#messaging';
import { type Config, type Environment, type Logger, StartupError, loadConfig } from '#runtime';
import { type Stores, openStores } from '#store';
import { Syncer, addSource, removeSource } from '#trust-sync';
import { UsageError } from '../../exit.js';
import { note } from '../../render/terminal.js';
import { deleteKeys } from '../demo/stage.js';
import { connectBus } from '../../services.js';
import type { Mix } from './mix.js';

/** Steps run in reverse order when the run is over. */
export type Defer = (step: () => Promise<unknown>) => void;

export interface SiteOptions {
  readonly config: Config;
  /** Of a test cluster's running gateways, or how many to start. */
  readonly gateways: readonly string[] | number;
  readonly trust: Mix['trust'];
  readonly readers: number;
  readonly readersPerAgent: number;
  readonly logger: Logger;
}

export interface Site {
  readonly config: Config;
  readonly stores: Stores;
  readonly bus: Bus;
  readonly topics: Topics;
  readonly urls: readonly string[];
  readonly agents: readonly AgentCredentials[];
}

/** Throws a `UsageError`. An empty store proves nothing: it may be a real installation on its first day. */
export function checkIsForTests({ topicPrefix, redisPrefix }: Config): void {
  if (![topicPrefix, redisPrefix].every((prefix) => /(^|[^a-z])test($|[^a-z])/i.test(prefix))) {
    throw new UsageError(
      '--gateway makes those gateways trust specimens, so it runs only on a test cluster: one whose IDGATE_TOPIC_PREFIX ' +
        'and IDGATE_REDIS_PREFIX both have the word "test", as in idgate-test. Without --gateway it starts its own',
    );
  }
}

/** Of the operator's settings, only the way to the servers and the limits: no secret, webhook or reader key. */
export function ownSettings(env: Environment, config: Config, name: string, folder: string): Environment {
  const kept = Object.entries(env).filter(([key]) => /^(?!IDGATE_)|^IDGATE_(KAFKA|REDIS|MAX)_/.test(key));
  return {
    ...Object.fromEntries(kept),
    IDGATE_TOPIC_PREFIX: `${config.topicPrefix}.${name}`,
    IDGATE_REDIS_PREFIX: `${config.redisPrefix}.${name}`,
    IDGATE_SECRET: randomBytes(32).toString('hex'),
    IDGATE_DATA_DIR: join(folder, 'data'),
    IDGATE_HTTP_PORT: '0',
    IDGATE_TRUST_FOLLOW_CRLS: 'false',
  };
}

function startGatewayProcess(env: Environment, defer: Defer): Promise<string> {
  // In a process group of its own, so that Ctrl-C does not stop it before the report.
  const child = fork(new URL('gateway.js', import.meta.url), {
    env,
    detached: true,
    stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
  });
  const exited = once(child, 'exit');
  defer(() => (child.kill(), exited));
  return new Promise((resolve, reject) => {
    createInterface({ input: child.stderr as NodeJS.ReadableStream })
      .on('line', (line) => {
        const url = /"url":"([^"]+)".*is ready/.exec(line)?.[1];
        if (url !== undefined) {
          resolve(url);
        } else if (!/^\{"level":"(info|warn)"/.test(line)) {
          note(`gateway: ${line}`);
        }
      })
      .on('close', () => {
        reject(new StartupError('The gateway did not start'));
      });
  });
}

async function trustSpecimens(
  syncer: Syncer,
  trust: Mix['trust'],
  name: string,
  folder: string,
  defer: Defer,
): Promise<void> {
  for (const [purpose, { anchors, crls = [] }] of Object.entries(trust)) {
    const address = join(folder, purpose);
    const files = [...anchors.map(({ certificate }) => certificate), ...crls];
    await mkdir(address);
    await Promise.all(files.map(({ raw }, i) => writeFile(join(address, `${i}.der`), raw)));
    await addSource(syncer, { address, purpose, name: `${name}-${purpose}` });
    defer(() => removeSource(syncer, `${name}-${purpose}`));
  }
}

function planAgents(
  name: string,
  { readers, readersPerAgent }: SiteOptions,
): { agentId: string; readerIds: string[] }[] {
  const ids = Array.from({ length: readers }, (_, i) => `${name}-reader-${i}`);
  return Array.from({ length: Math.ceil(readers / readersPerAgent) }, (_, i) => ({
    agentId: `${name}-${i}`,
    readerIds: ids.slice(i * readersPerAgent, (i + 1) * readersPerAgent),
  }));
}

export async function openSite(options: SiteOptions, defer: Defer): Promise<Site> {
  const { gateways, logger } = options;
  const name = `load-${randomBytes(4).toString('hex')}`;
  const isOwn = typeof gateways === 'number';
  if (!isOwn) {
    checkIsForTests(options.config);
  }
  const folder = await mkdtemp(join(tmpdir(), 'idgate-load-'));
  defer(() => rm(folder, { recursive: true, force: true }));
  const env = ownSettings(process.env, options.config, name, folder);
  const config = isOwn ? loadConfig(env) : options.config;
  const topics = topicsFor(config.topicPrefix);
  const planned = planAgents(name, options);

  const stores = await openStores(config, { logger });
  defer(() => stores.close());
  // The log is signed first, or closing it would write again.
  defer(
    async () =>
      isOwn && stores.redis && stores.audit.close().then(deleteKeys.bind(null, stores.redis, config.redisPrefix)),
  );
  const bus = await connectBus(config, 'idgate-load', logger);
  const downlinks = planned.map(({ agentId }) => topics.downlink(agentId));
  const made = [...downlinks, ...(isOwn ? [topics.uplink, topics.results, topics.audit] : [])];
  defer(() => bus.close());
  defer(() => bus.deleteTopics(made.map((topic) => topic.name)));
  await bus.ensureTopics(made);

  const syncer = await Syncer.open({ config: { ...config, trustSources: undefined }, snapshots: stores.trust, logger });
  defer(() => stores.trust.settled());
  await trustSpecimens(syncer, options.trust, name, folder, defer);
  const agents: AgentCredentials[] = [];
  for (const agent of planned) {
    defer(() => revokeAgent(stores, agent.agentId));
    agents.push(await enrolAgent(stores, agent));
  }
  const urls = isOwn
    ? await Promise.all(Array.from({ length: gateways }, () => startGatewayProcess(env, defer)))
    : gateways;
  return { config, stores, bus, topics, urls, agents };
}
