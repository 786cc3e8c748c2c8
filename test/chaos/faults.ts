// What is done to the airport. Each fault ends when every reader is served again.
import { setTimeout as sleep } from 'node:timers/promises';
import { connectKafkaBus, topicsFor } from '#messaging';
import { silentLogger } from '#runtime';
import { until } from '../../libs/messaging/src/testing/until.js';
import { AGENTS, type Airport } from './airport.js';

export interface Fault {
  name: string;
  from: number;
  to: number;
  /** Of a gateway that was asked to stop. */
  exitStatus?: number;
}

type Action = (airport: Airport, random: () => number) => Promise<Partial<Fault> | void>;

const takeGateway = ({ gateways }: Airport, random: () => number) =>
  gateways.splice(Math.floor(random() * gateways.length), 1)[0];

/** A gateway that is reading a card just now, so that the fault meets a session. */
async function takeBusyGateway(airport: Airport, random: () => number) {
  const gateway = takeGateway(airport, random);
  airport.gateways.push(gateway);
  await until(async () =>
    /^idgate_sessions_active\S* [1-9]/m.test(await (await fetch(`${gateway.url}/metrics`)).text()),
  );
  return airport.gateways.pop();
}

const ACTIONS = {
  /** Of three, so that the two that stay must not trade partitions either. */
  async 'stop a gateway'(airport, random) {
    airport.setMode('calm');
    if (airport.gateways.length < 3) {
      await airport.addGateway();
      await airport.served();
    }
    const gateway = await takeBusyGateway(airport, random);
    const from = Date.now();
    const { status } = await gateway.stop('SIGTERM');
    await airport.served();
    return { from, to: Date.now(), exitStatus: status };
  },
  async 'kill a gateway, and add one'(airport, random) {
    const gateway = await takeBusyGateway(airport, random);
    const from = Date.now();
    await gateway.stop('SIGKILL');
    await airport.served();
    const to = Date.now();
    await airport.addGateway();
    await airport.served();
    return { from, to };
  },
  async 'restart the broker'(airport) {
    await airport.services('restart', 'kafka');
  },
  async 'restart Redis'(airport) {
    await airport.services('restart', 'redis');
  },
  async 'kill an agent'(airport, random) {
    const agentId = Object.keys(AGENTS)[Math.floor(2 * random())];
    await airport.killAgent(agentId);
    await airport.addAgent(agentId);
  },
  async 'reorder events, among malformed ones'(airport) {
    const bus = await connectKafkaBus({
      brokers: [airport.env.IDGATE_KAFKA_BROKERS],
      clientId: 'chaos',
      logger: silentLogger,
    });
    const junk = (key: string) =>
      bus.publish(topicsFor('chaos').uplink.name, { key, headers: {}, value: Buffer.of(0xff) });
    airport.setMode('stormy');
    await Promise.all([sleep(3000), ...Object.values(AGENTS).flat().map(junk)]).finally(() => bus.close());
    airport.setMode('noisy');
  },
} satisfies Record<string, Action>;

export const FAULT_NAMES = Object.keys(ACTIONS);

/** Every fault once: first the stop, which leaves two gateways, and then the others in the order of the seed. */
export async function runRound(airport: Airport, random: () => number, onFault: (fault: Fault) => void) {
  const [first, ...others] = FAULT_NAMES;
  const shuffled = others.map((name) => ({ name, rank: random() })).sort((a, b) => a.rank - b.rank);
  for (const name of [first, ...shuffled.map((each) => each.name)]) {
    airport.setMode('noisy');
    const from = Date.now();
    const timed = await (ACTIONS[name] as Action)(airport, random);
    if (!timed) {
      await airport.served();
    }
    onFault({ name, from, to: Date.now(), ...timed });
  }
}
