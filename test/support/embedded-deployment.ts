import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createApiKey, enrolAgent, startGateway } from '#gateway';
import { MemoryBus, topicsFor } from '#messaging';
import { TrustStore } from '#pki';
import { ReaderAgent, VirtualReader } from '#reader-agent';
import { loadConfig, silentLogger as logger } from '#runtime';
import { createScenarios, createSpecimenPki } from '#specimens';
import { openStores } from '#store';
import { obey } from '../../apps/cli/src/commands/reader-agent/virtual.js';
import { type Deployment, READERS, extraSpecimens } from './deployment.js';

/** Agent, bus and gateway in this process, on a data folder. */
export async function startEmbedded(): Promise<Deployment> {
  const [pki, world] = [createSpecimenPki(), createScenarios(new Date())];
  const scenarios = world.scenarios.map((scenario) => ({
    name: scenario.name,
    chip: () => scenario.present().chip,
    get scan() {
      return scenario.present().scan;
    },
  }));
  const specimens = new Map([...scenarios, ...extraSpecimens(pki)].map((specimen) => [specimen.name, specimen]));
  const trust = new TrustStore({ ...world.trust, anchors: [...world.trust.anchors, ...pki.trust().anchors] });

  const folder = mkdtempSync(join(tmpdir(), 'idgate-'));
  const config = loadConfig({ IDGATE_DATA_DIR: folder, IDGATE_HTTP_PORT: '0' });
  const [stores, bus, topics] = [await openStores(config), new MemoryBus(), topicsFor(config.topicPrefix)];
  const credentials = await enrolAgent(stores, { agentId: 'pier', readerIds: READERS });
  const gateway = await startGateway({ config, bus, stores, trust: () => trust, logger });
  const shown: ReturnType<Deployment['shown']> = [];
  const readers = READERS.map((readerId) =>
    Object.assign(new VirtualReader(readerId), { showOutcome: (outcome) => shown.push({ readerId, ...outcome }) }),
  );
  const agent = new ReaderAgent({
    bus,
    topics,
    credentials,
    readers,
    logger,
    limits: { apduMs: 500, scanWaitMs: 100 },
  });
  await agent.start();

  return {
    ...{ url: gateway.url!, token: (await createApiKey(stores, 'test')).token, bus, topics, credentials },
    type: (line) => void obey(line, readers, specimens),
    shown: () => shown,
    async audit() {
      const records = [];
      for await (const record of stores.audit.read()) {
        records.push({ ...record });
      }
      return records;
    },
    async stop() {
      await agent.stop();
      await gateway.stop();
      await stores.close();
      rmSync(folder, { recursive: true });
    },
  };
}
