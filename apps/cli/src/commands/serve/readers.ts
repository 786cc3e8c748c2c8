import { hostname } from 'node:os';
import { enrolAgent, revokeAgent } from '#gateway';
import { type Bus, topicsFor } from '#messaging';
import { hash } from '#pki';
import { ReaderAgent, VirtualReader } from '#reader-agent';
import type { Config, Logger } from '#runtime';
import type { Stores } from '#store';
import { followInput } from '../reader-agent/virtual.js';
import { loadSpecimens } from '../specimens/folder.js';

const READER_ID = 'virtual-1';

interface Host {
  readonly config: Config;
  readonly stores: Stores;
  readonly bus: Bus;
  readonly logger: Logger;
}

/**
 * An agent inside `serve`. It is enrolled like any other, but for this run alone, so its key is never stored.
 * Each step that needs undoing is put on `stops`, to be run in reverse.
 */
export async function prepareLocalReaders(
  folder: string,
  host: Host,
  stops: (() => Promise<unknown>)[],
): Promise<{ start(): Promise<void> }> {
  const { config, stores, bus, logger } = host;
  const specimens = await loadSpecimens(folder);
  const agentId = `local-${hash('sha256', Buffer.from(hostname() + config.dataDir)).toString('hex', 0, 4)}`;
  // First, so that a second start on the same data folder fails before it revokes the agent of the first.
  await stores.openLive();
  // A run that was killed has left it enrolled.
  await revokeAgent(stores, agentId);
  const credentials = await enrolAgent(stores, { agentId, readerIds: [READER_ID] });
  stops.push(() => revokeAgent(stores, agentId));

  const readers = [new VirtualReader(READER_ID)];
  const agent = new ReaderAgent({ bus, topics: topicsFor(config.topicPrefix), credentials, readers, logger });
  const input = new AbortController();
  stops.push(() => {
    input.abort();
    return agent.stop();
  });
  return {
    async start() {
      await agent.start();
      followInput(readers, specimens, input.signal);
    },
  };
}
