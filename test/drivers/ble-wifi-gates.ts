// An agent with these radios, a bus and a gateway, in this process.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createApiKey, enrolAgent, startGateway } from '#gateway';
import { MemoryBus, topicsFor } from '#messaging';
import { TrustStore } from '#pki';
import type { MdocRadios } from '#protocols/transport';
import { ReaderAgent, VirtualReader } from '#reader-agent';
import { loadConfig, silentLogger as logger } from '#runtime';
import { MdocHolder, type WalletBehaviour, createMdocIssuer, createReaderAuthority } from '#specimens';
import { openStores } from '#store';
import { WalletSession } from '../../libs/specimens/src/mdoc/wallet/session.js';
import { api } from '../support/deployment.js';

export const PORTRAIT_BYTES = 30_000;
const issuer = createMdocIssuer();
const licence = issuer.issue({ portraitBytes: PORTRAIT_BYTES });
const trust = new TrustStore(issuer.trust());

export const walletOf = (behaviour: WalletBehaviour) => new WalletSession(new MdocHolder([licence]), behaviour);

/** What a part reports, in order. */
export function partEvents() {
  const reports: string[] = [];
  return { reports, working: () => reports.push('working'), failing: (problem) => reports.push(problem) };
}

export async function startGates(radios: Record<string, MdocRadios>) {
  const folder = mkdtempSync(join(tmpdir(), 'idgate-'));
  const file = (name, content) => (writeFileSync(join(folder, name), content), join(folder, name));
  // A signed request is longer than the longest chunk.
  const { keyPem, chainPem } = createReaderAuthority();
  const config = loadConfig({
    IDGATE_DATA_DIR: folder,
    IDGATE_HTTP_PORT: '0',
    IDGATE_MDOC_READER_KEY_FILE: file('reader.key', keyPem),
    IDGATE_MDOC_READER_CHAIN_FILE: file('reader.pem', chainPem),
  });
  const [stores, bus, topics] = [await openStores(config), new MemoryBus(), topicsFor(config.topicPrefix)];
  const readers = Object.keys(radios).map((id) => Object.assign(new VirtualReader(id), { radios: radios[id] }));
  const credentials = await enrolAgent(stores, { agentId: 'pier', readerIds: Object.keys(radios) });
  const gateway = await startGateway({ config, bus, stores, trust: () => trust, logger });
  const agent = new ReaderAgent({ bus, topics, credentials, readers, logger });
  await agent.start();
  const access = { url: gateway.url, token: (await createApiKey(stores, 'test')).token };

  return {
    /** Shows the wallet's code to a reader, and gives the API's result. */
    async scan(wallet: WalletSession, readerId = readers[0].id) {
      const reader = readers.find(({ id }) => id === readerId);
      const outcome = reader.nextOutcome();
      reader.scan({ kind: 'qr', text: wallet.showQr() });
      return (await api(access, `/v1/sessions/${(await outcome).resultId}?wait=5`)).result;
    },
    async stop() {
      await agent.stop();
      await gateway.stop();
      await stores.close();
      rmSync(folder, { recursive: true });
    },
  };
}

export const portraitOf = (result) => result.data?.documents[0].elements['org.iso.18013.5.1'].portrait;
