import { hostname } from 'node:os';
import { enrolAgent, revokeAgent } from '#gateway';
import { type Bus, topicsFor } from '#messaging';
import { hash } from '#pki';
import { ReaderAgent, watchCardReaders } from '#reader-agent';
import { type Config, type Logger, errorMessage } from '#runtime';
import type { Stores } from '#store';
import { note } from '../../render/terminal.js';
import { type StationFlags, makeStations } from '../reader-agent/stations.js';

interface Host {
  readonly config: Config;
  readonly stores: Stores;
  readonly bus: Bus;
  readonly logger: Logger;
}

const LOCAL_AGENT = /^local-[\da-f]{8}$/;

type Stop = () => Promise<unknown>;

export interface LocalReaders {
  /** Says whether there is a reader yet. */
  start(): Promise<boolean>;
}

/** It is enrolled like any other agent, but for this run alone, so its key is never stored. */
async function enrolLocalAgent(flags: StationFlags, host: Host, stops: Stop[]): Promise<LocalReaders> {
  const { config, stores, bus, logger } = host;
  const stations = await makeStations(flags, [flags.virtual === undefined ? 'local-1' : 'virtual-1'], logger);
  const { readers } = stations;
  const agentId = `local-${hash('sha256', Buffer.from(hostname() + config.dataDir)).toString('hex', 0, 4)}`;
  // First, so that a second start on the same data folder fails before it revokes the agent of the first.
  await stores.openLive();
  // A run that was killed has left its agent enrolled. A data folder may have been copied or moved to another host since.
  for (const { id } of await stores.agents.list()) {
    if (id === agentId || (!config.redisUrl && LOCAL_AGENT.test(id))) {
      await revokeAgent(stores, id);
    }
  }
  const credentials = await enrolAgent(stores, { agentId, readerIds: readers.map(({ id }) => id) });
  stops.push(() => revokeAgent(stores, agentId));

  const agent = new ReaderAgent({ bus, topics: topicsFor(config.topicPrefix), credentials, readers, logger });
  const input = new AbortController();
  stops.push(() => {
    input.abort();
    return agent.stop();
  });
  return {
    async start() {
      await agent.start();
      stations.present(input.signal);
      return true;
    },
  };
}

/** Nothing is enrolled, and standard input is left alone, until a card reader is plugged in. */
function awaitCardReader(flags: StationFlags, host: Host, stops: Stop[]): LocalReaders {
  const own: Stop[] = [];
  let starting: Promise<boolean> | undefined;
  let unwatch: (() => void) | undefined;
  stops.push(async () => {
    unwatch?.();
    await starting;
    for (const stop of own.reverse()) {
      await stop();
    }
  });
  const begin = async (): Promise<boolean> => {
    try {
      return await (await enrolLocalAgent(flags, host, own)).start();
    } catch (error) {
      note(`The card reader is not used: ${errorMessage(error)}. --readers FILE gives it another name`);
      return false;
    }
  };
  return {
    start: () =>
      new Promise((resolve) => {
        unwatch = watchCardReaders((found) => {
          resolve(found && (starting ??= begin()));
        });
      }),
  };
}

/** An agent inside `serve`. Each step that needs undoing is put on `stops`, to be run in reverse. */
export async function prepareLocalReaders(flags: StationFlags, host: Host, stops: Stop[]): Promise<LocalReaders> {
  const named = flags.virtual !== undefined || typeof flags.readers === 'string';
  return named ? enrolLocalAgent(flags, host, stops) : awaitCardReader(flags, host, stops);
}
