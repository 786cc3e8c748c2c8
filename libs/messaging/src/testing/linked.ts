import { silentLogger } from '#runtime';
import type { AgentCredentials } from '../credentials.js';
import { GatewayLink } from '../link/gateway-link.js';
import type { DroppedEvent, Opening, ReaderSession, ReaderStatus } from '../link/gateway-port.js';
import type { LinkLimits } from '../link/limits.js';
import { generateIdentity } from '../seal/identity.js';
import { topicsFor } from '../topics.js';
import { TappedBus } from './tapped-bus.js';
import { until } from './until.js';

/** A gateway's end of the link with one enrolled agent, and a record of all that it passes up. */
export async function startGatewayEnd(limits: Partial<LinkLimits> = {}) {
  const [bus, topics, identity, agent] = [new TappedBus(), topicsFor('test'), generateIdentity(), generateIdentity()];
  const enrolled = { id: 'pier', publicKey: agent.publicKey, readerIds: ['gate-1', 'gate-2'] };
  const credentials: AgentCredentials = {
    version: 1,
    agentId: enrolled.id,
    readerIds: enrolled.readerIds,
    privateKey: agent.privateKey,
    gatewayPublicKey: identity.publicKey,
  };
  const [sessions, statuses, dropped] = [[], [], []] as [ReaderSession[], ReaderStatus[], DroppedEvent[]];
  const missed: Opening[] = [];
  const port = {
    findAgent: async (id: string) => (id === enrolled.id ? enrolled : undefined),
    onSession: (session: ReaderSession) => void sessions.push(session),
    onMissed: (opening: Opening) => void missed.push(opening),
    onStatus: (_: string, status: ReaderStatus) => void statuses.push(status),
    onDropped: (event: DroppedEvent) => void dropped.push(event),
  };
  const options = { bus, topics, identity, port, logger: silentLogger, limits };
  const gateway = new GatewayLink(options);
  await gateway.start();
  let taken = 0;
  const nextSession = async () => {
    const index = taken++;
    return until(() => sessions[index]);
  };
  return { ...options, options, credentials, gateway, sessions, missed, statuses, dropped, nextSession };
}
