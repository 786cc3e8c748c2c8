import { connectKafkaBus, kafkaAccess, topicsFor } from '#messaging';
import { LateBus, ReaderAgent } from '#reader-agent';
import { createLogger, startTracing } from '#runtime';
import { UsageError } from '../../exit.js';
import { logLevelBesideDisplay, readConfig, untilSignal } from '../../process.js';
import { note } from '../../render/terminal.js';
import { keeperOfGatewayKey, readCredentials } from './credentials.js';
import { type StationFlags, makeStations } from './stations.js';

export interface AgentFlags extends StationFlags {
  readonly credentials: string;
}

/** A Kafka client that is still trying a broker would keep the process for half a minute. */
const STOP_LIMIT_MS = 10_000;

export async function runReaderAgent(flags: AgentFlags): Promise<void> {
  const config = readConfig();
  const { kafkaBrokers: brokers, topicPrefix } = config;
  if (flags.every !== undefined && flags.virtual === undefined) {
    throw new UsageError('--every needs --virtual, the folder of specimens to present');
  }
  const credentials = await readCredentials(flags.credentials);
  if (!brokers) {
    throw new UsageError('An agent reaches its gateways through Kafka: set IDGATE_KAFKA_BROKERS, such as kafka-1:9092');
  }
  const { agentId, readerIds } = credentials;
  const logger = createLogger({ name: 'reader-agent', level: logLevelBesideDisplay(config) });
  const kafka = { brokers, clientId: `idgate-agent-${agentId}`, logger, ...kafkaAccess(config) };
  const stations = await makeStations(flags, readerIds, logger);
  const { readers } = stations;
  const named = `${flags.virtual === undefined ? 'the' : 'virtual'} readers: ${readers.map(({ id }) => id).join(', ')}`;
  const bus = new LateBus(() => connectKafkaBus(kafka));
  const agent = new ReaderAgent({
    bus,
    topics: topicsFor(topicPrefix),
    credentials,
    readers,
    logger,
    onGatewayKey: keeperOfGatewayKey(flags.credentials, credentials, logger),
    onConnection: (problem) => {
      note(problem === undefined ? `The agent ${agentId} is connected, with ${named}` : `${problem}. Trying again`);
    },
  });
  if (flags.virtual === undefined && !flags.readers && readers.length > 1) {
    note('Card readers are given out in the order of their names. --readers FILE says which is which');
  }
  const tracing = await startTracing('idgate-reader-agent', logger);
  const stop = new AbortController();
  const signalled = untilSignal();
  try {
    if ((await Promise.race([agent.start({ patient: true }), signalled])) === undefined) {
      stations.present(stop.signal);
      await signalled;
    }
  } finally {
    setTimeout(() => process.exit(), STOP_LIMIT_MS).unref();
    stop.abort();
    await agent.stop();
    await Promise.all([bus.close(), tracing.stop()]);
  }
}
