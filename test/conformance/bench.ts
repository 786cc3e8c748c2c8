// The system under test: an agent and a gateway in this process, worked through the HTTP API and a virtual reader.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createApiKey, enrolAgent, startGateway } from '#gateway';
import { MemoryBus, topicsFor } from '#messaging';
import { TrustStore } from '#pki';
import { ReaderAgent, VirtualReader } from '#reader-agent';
import { loadConfig, silentLogger as logger } from '#runtime';
import { openStores } from '#store';
import { request } from '../support/deployment.js';
import type { Plan, Setup } from './plan.js';

const READER = 'bench';
const WAIT_SECONDS = 30;

export async function startBench(plan: Plan) {
  const folder = mkdtempSync(join(tmpdir(), 'idgate-conformance-'));
  const terminals = join(folder, 'terminals');
  mkdirSync(terminals, { mode: 0o700 });
  for (const [name, bytes] of Object.entries((await plan.terminalFiles?.()) ?? {})) {
    writeFileSync(join(terminals, name), bytes, { mode: 0o600 });
  }

  let trust = new TrustStore({ anchors: [] });
  const config = loadConfig({ IDGATE_DATA_DIR: folder, IDGATE_HTTP_PORT: '0', ...plan.settings });
  const [stores, bus, topics] = [await openStores(config), new MemoryBus(), topicsFor(config.topicPrefix)];
  const credentials = await enrolAgent(stores, { agentId: 'bench', readerIds: [READER] });
  const gateway = await startGateway({ config, bus, stores, trust: () => trust, logger });
  const reader = new VirtualReader(READER);
  const agent = new ReaderAgent({ bus, topics, credentials, readers: [reader], logger });
  await agent.start();
  const access = { url: gateway.url!, token: (await createApiKey(stores, 'conformance')).token };

  async function api(path: string, body?: object) {
    const response = await request(access, path, body && { method: 'POST', body: JSON.stringify(body) });
    const text = await response.text();
    if (!response.ok) {
      throw new Error(`the API answered ${response.status}: ${text}`);
    }
    return text && JSON.parse(text);
  }

  /** Answers each prompt with the next secret. */
  async function resultOf(id: string, secrets: (string | null)[]) {
    const { result, needs } = await api(`/v1/sessions/${id}?wait=${WAIT_SECONDS}`);
    if (result) {
      return result;
    }
    if (!needs || secrets.length === 0) {
      await request(access, `/v1/sessions/${id}`, { method: 'DELETE' });
      throw new Error(needs ? `the session asks for one secret too many: ${needs.secret}` : 'the session does not end');
    }
    await api(`/v1/sessions/${id}/secret`, { id: needs.id, value: secrets[0] });
    return resultOf(id, secrets.slice(1));
  }

  return {
    async inspect(setup: Setup, profile: string) {
      trust = setup.trust;
      const card = setup.card();
      const { id } = await api('/v1/sessions', { readerId: READER, profile, ...setup.request });
      const shown = reader.present(card);
      try {
        const result = await resultOf(id, [...(setup.secrets ?? [])]);
        const { verdict } = await shown;
        if (verdict !== result.verdict || result.profile !== profile) {
          throw new Error(`the reader shows ${verdict}, and the API ${result.verdict} under ${result.profile}`);
        }
        return { result, card };
      } finally {
        reader.remove();
      }
    },
    async stop() {
      await agent.stop();
      await gateway.stop();
      await stores.close();
      rmSync(folder, { recursive: true });
    },
  };
}

export type Bench = Awaited<ReturnType<typeof startBench>>;
