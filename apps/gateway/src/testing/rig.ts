// A gateway, an agent and a virtual reader in one process, over the real link.
import { MemoryBus, topicsFor } from '#messaging';
import { TrustStore } from '#pki';
import { ReaderAgent, VirtualReader } from '#reader-agent';
import { createLogger, silentLogger } from '#runtime';
import { createSpecimenPki, issuePassport } from '#specimens';
import { enrolAgent } from '../credentials.js';
import { type GatewayOptions, startGateway } from '../gateway.js';
import { temporaryStores } from './stores.js';

export const pki = createSpecimenPki({ at: new Date() });
export const passport = issuePassport(pki);
export const scan = { kind: 'mrz', text: passport.mrz } as const;
const trustStore = new TrustStore(pki.trust());

/** What must never be seen outside a result's `data`. */
export const PERSONAL = new RegExp([passport.fields.documentNumber, passport.mrz.slice(5).split('<<')[0]].join('|'));

/** The specimen's chip, which keeps its first answer back until it is released. */
export function slowChip() {
  const chip = passport.chip();
  let release, reach;
  const released = new Promise((resolve) => (release = resolve));
  const reached = new Promise((resolve) => (reach = resolve));
  return { release, reached, transmit: (apdu) => (reach(), released.then(() => chip.transmit(apdu))) };
}

export async function startRig(env = {}, options: Partial<GatewayOptions> = {}) {
  const place = await temporaryStores(env);
  const { config, stores } = place;
  const bus = new MemoryBus();
  const topics = topicsFor(config.topicPrefix);
  const logs: string[] = [];
  const logger = createLogger({ level: 'trace', stream: { write: (line) => logs.push(line) } });
  const running = [];

  async function addGateway(more: Partial<GatewayOptions> = {}) {
    const base = { config, bus, stores, trust: () => trustStore, logger, http: false };
    const gateway = await startGateway({ ...base, ...options, ...more });
    running.push(gateway);
    return gateway;
  }

  async function watch(topic: { name: string }) {
    const messages = [];
    await bus.subscribe({ topic: topic.name, onMessage: (message) => messages.push(message) });
    return messages;
  }

  const gateway = await addGateway();
  const credentials = await enrolAgent(stores, { agentId: 'pier', readerIds: ['gate-1', 'gate-2'] });
  const [reader, neighbour] = [new VirtualReader('gate-1'), new VirtualReader('gate-2')];
  const limits = { scanWaitMs: 10, restarts: 0 };
  const agent = new ReaderAgent({
    bus,
    topics,
    credentials,
    readers: [reader, neighbour],
    logger: silentLogger,
    limits,
  });
  await agent.start();
  return {
    ...place,
    bus,
    topics,
    gateway,
    reader,
    neighbour,
    logs,
    addGateway,
    watch,
    async stop() {
      await agent.stop();
      await Promise.all(running.map((each) => each.stop()));
      await bus.close();
      await place.remove();
    },
  };
}
