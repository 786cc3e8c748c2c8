// The demo's gateway, agent and readers, set up so that nothing a real gateway would honour outlives them.
import { randomBytes } from 'node:crypto';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Demo, type RunningGateway, enrolAgent, startGateway } from '#gateway';
import { importTerminalFiles } from '#gateway/terminals';
import { type Bus, type Topics, topicsFor } from '#messaging';
import type { TrustStore } from '#pki';
import { ReaderAgent, VirtualReader } from '#reader-agent';
import type { Config, Logger } from '#runtime';
import type { CardScenarioSet, ServerScenarios } from '#specimens';
import { type Redis, type Stores, openStores } from '#store';
import { connectBus } from '../../services.js';

export interface StageOptions {
  readonly config: Config;
  /** Whether the audit log goes to the configured data folder. */
  readonly keepAudit: boolean;
  readonly http: boolean;
  readonly trust: TrustStore;
  readonly logger: Logger;
  /** The only issuer whose server may be asked. */
  readonly issuer?: ServerScenarios;
  /** The only keys with which the gateway speaks to a card. */
  readonly cards?: readonly CardScenarioSet[];
  readonly demo?: Demo;
  /** `false` sends one APDU at a time, for the benchmark. */
  readonly batching?: boolean;
}

export interface Stage {
  readonly gateway: RunningGateway;
  readonly stores: Stores;
  readonly bus: Bus;
  /** Where the scenarios are presented. */
  readonly gate: VirtualReader;
  /** Left to the API's caller. */
  readonly desk: VirtualReader;
  /** Left to `idgate eid` and `idgate card`. */
  readonly counters: { readonly eid: VirtualReader; readonly signature: VirtualReader };
}

type Defer = (step: () => Promise<unknown>) => void;

const AGENT_ID = 'demo';

/** Its own secret, topics and keys: a real gateway on the same servers neither hears it nor is heard by it. */
function isolated(config: Config, dataDir: string): Config {
  const suffix = `.demo-${randomBytes(4).toString('hex')}`;
  const prefixes = { topicPrefix: config.topicPrefix + suffix, redisPrefix: config.redisPrefix + suffix };
  // The scenarios expect the shipped requests, and a real reader key signs nothing for a specimen.
  const mdoc = { mdocRequest: 'identity', mdocReaderRequests: undefined, mdocRequestsFile: undefined };
  const readerAuth = { mdocReaderKeyFile: undefined, mdocReaderChainFile: undefined };
  const token = { pkcs11Module: undefined, pkcs11Token: undefined, pkcs11Pin: undefined };
  const cardKeys = { ...token, terminalDir: undefined, signatureTerminalFile: undefined, eidReaders: undefined };
  // No specimen's verdict goes to a real system, and no record of the data folder is deleted.
  const audit = { webhookUrls: undefined, auditRetentionMs: undefined };
  return {
    ...config,
    ...prefixes,
    ...audit,
    ...mdoc,
    ...readerAuth,
    ...cardKeys,
    dataDir,
    secret: undefined,
    formerSecrets: undefined,
  };
}

/** No configured issuer is ever asked about a specimen. */
async function allowOnly(issuer: ServerScenarios | undefined, folder: string): Promise<Partial<Config>> {
  if (!issuer) {
    return { serverRetrievalFile: undefined };
  }
  const [serverRetrievalFile, mdocRequestsFile] = [join(folder, 'issuers.json'), join(folder, 'requests.json')];
  await writeFile(serverRetrievalFile, JSON.stringify(issuer.issuersFile));
  await writeFile(mdocRequestsFile, JSON.stringify(issuer.requestsFile));
  return { serverRetrievalFile, mdocRequestsFile };
}

async function withKeysOf(cards: readonly CardScenarioSet[], folder: string): Promise<Partial<Config>> {
  const terminalDir = join(folder, 'terminals');
  for (const { terminalFiles } of cards) {
    if (terminalFiles) {
      await importTerminalFiles(terminalDir, terminalFiles);
    }
  }
  const file = cards.find(({ signatureTerminal }) => signatureTerminal)?.signatureTerminal;
  if (!file) {
    return { terminalDir };
  }
  const signatureTerminalFile = join(folder, 'signature-terminal.json');
  await writeFile(signatureTerminalFile, file);
  return { terminalDir, signatureTerminalFile };
}

export async function deleteKeys(redis: Redis, prefix: string): Promise<void> {
  for await (const keys of redis.scanStream({ match: `${prefix}:*`, count: 1000 }) as AsyncIterable<string[]>) {
    if (keys.length > 0) {
      await redis.del(keys);
    }
  }
}

/** Only the audit log is ever shared, so not even a demo that is killed leaves an agent or a key behind. */
async function openDemoStores(own: Config, { config, keepAudit, logger }: StageOptions, defer: Defer): Promise<Stores> {
  const stores = await openStores(own, { logger });
  defer(() => stores.close());
  defer(async () => stores.redis && deleteKeys(stores.redis, own.redisPrefix));
  if (!keepAudit) {
    return stores;
  }
  const kept = await openStores({ ...config, redisUrl: undefined }, { logger, auditTags: { demo: true } });
  defer(() => kept.close());
  return { ...stores, audit: kept.audit };
}

async function openDemoBus(own: Config, topics: Topics, logger: Logger, defer: Defer): Promise<Bus> {
  const bus = await connectBus(own, 'idgate-demo', logger);
  const names = [topics.uplink, topics.results, topics.audit, topics.downlink(AGENT_ID)].map(({ name }) => name);
  defer(() => bus.close());
  defer(() => bus.deleteTopics(names));
  return bus;
}

async function setUp(options: StageOptions, defer: Defer): Promise<Stage> {
  const { http, trust, logger, batching, demo, cards = [] } = options;
  const folder = await mkdtemp(join(tmpdir(), 'idgate-demo-'));
  defer(() => rm(folder, { recursive: true, force: true }));
  const config = {
    ...isolated(options.config, folder),
    ...(await allowOnly(options.issuer, folder)),
    ...(await withKeysOf(cards, folder)),
  };
  const issuerNetwork = { resolver: options.issuer?.resolver };
  const topics = topicsFor(config.topicPrefix);
  const stores = await openDemoStores(config, options, defer);
  const bus = await openDemoBus(config, topics, logger, defer);
  const [gate, desk] = [new VirtualReader('demo-gate'), new VirtualReader('demo-desk')];
  const counters = { eid: new VirtualReader('demo-eid'), signature: new VirtualReader('demo-signature') };
  const readers = [gate, desk, ...Object.values(counters)];
  const credentials = await enrolAgent(stores, { agentId: AGENT_ID, readerIds: readers.map(({ id }) => id) });
  const gateway = await startGateway({
    config,
    bus,
    stores,
    trust: () => trust,
    logger,
    http,
    batching,
    issuerNetwork,
    demo,
  });
  defer(() => gateway.stop());
  const agent = new ReaderAgent({ bus, topics, credentials, readers, logger });
  defer(() => agent.stop());
  await agent.start();
  return { gateway, stores, bus, gate, desk, counters };
}

/** Takes everything down afterwards, in reverse order, also when setting up or `play` fails. */
export async function withStage<T>(options: StageOptions, play: (stage: Stage) => Promise<T>): Promise<T> {
  const steps: Parameters<Defer>[0][] = [];
  try {
    return await play(await setUp(options, (step) => steps.unshift(step)));
  } finally {
    for (const step of steps) {
      await step().catch((error: unknown) => {
        options.logger.warn({ err: error }, 'The demo could not clear up all that it made');
      });
    }
  }
}
