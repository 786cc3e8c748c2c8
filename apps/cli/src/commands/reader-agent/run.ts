import {
  type AgentCredentials,
  type SessionOutcome,
  formatAgentCredentials,
  parseAgentCredentials,
  topicsFor,
} from '#messaging';
import { FormatError } from '#pki';
import { ReaderAgent, VirtualReader } from '#reader-agent';
import { type Logger, createLogger, startTracing, writeFileAtomic } from '#runtime';
import { UsageError } from '../../exit.js';
import { MIB, readLimited } from '../../input-files.js';
import { note, printable } from '../../render/terminal.js';
import { connectBus, readConfig, untilSignal } from '../../services.js';
import { followInput, presentInTurn } from './virtual.js';

export interface AgentFlags {
  readonly credentials: string;
  readonly virtual?: string;
  readonly every?: number;
  readonly json?: true;
}

async function readCredentials(path: string): Promise<AgentCredentials> {
  try {
    return parseAgentCredentials(await readLimited(path, MIB));
  } catch (error) {
    throw error instanceof FormatError ? new UsageError(`${printable(path)}: ${error.message}`) : error;
  }
}

/** An agent whose file cannot be written goes on working: it learns the key again after each start. */
function keeperOfGatewayKey(path: string, credentials: AgentCredentials, logger: Logger): (key: string) => void {
  let saved = Promise.resolve();
  return (gatewayPublicKey) => {
    saved = saved
      .then(() => writeFileAtomic(path, formatAgentCredentials({ ...credentials, gatewayPublicKey })))
      .catch((err: unknown) => {
        logger.warn({ err, gatewayPublicKey }, "The gateways' new key could not be saved: put it in the credentials");
      });
  };
}

function describe(readerId: string, { verdict, resultId, reason, message }: SessionOutcome): string {
  const why = reason === undefined ? '' : `  ${message ?? ''} [${reason}]`;
  return `${readerId}  ${verdict.toUpperCase().padEnd(13)}  ${resultId}${why}`;
}

class PrintingReader extends VirtualReader {
  constructor(
    id: string,
    private readonly json: boolean,
  ) {
    super(id);
  }

  override showOutcome(outcome: SessionOutcome): void {
    const line = this.json ? JSON.stringify({ readerId: this.id, ...outcome }) : describe(this.id, outcome);
    process.stdout.write(`${printable(line)}\n`);
    super.showOutcome(outcome);
  }
}

export async function runReaderAgent({ credentials: path, virtual, every, json }: AgentFlags): Promise<void> {
  const config = readConfig();
  const { kafkaBrokers: brokers, topicPrefix, logLevel } = config;
  if (every !== undefined && virtual === undefined) {
    throw new UsageError('--every needs --virtual, the folder of specimens to present');
  }
  const credentials = await readCredentials(path);
  if (!brokers) {
    throw new UsageError('An agent reaches its gateways through Kafka: set IDGATE_KAFKA_BROKERS, such as kafka-1:9092');
  }
  const specimens =
    virtual === undefined ? undefined : await (await import('../specimens/folder.js')).loadSpecimens(virtual);
  const logger = createLogger({ name: 'reader-agent', level: logLevel });
  const readers = credentials.readerIds.map((id) => new PrintingReader(id, json ?? false));
  const bus = await connectBus(config, `idgate-agent-${credentials.agentId}`, logger);
  const onGatewayKey = keeperOfGatewayKey(path, credentials, logger);
  const agent = new ReaderAgent({ bus, topics: topicsFor(topicPrefix), credentials, readers, logger, onGatewayKey });
  const tracing = await startTracing('idgate-reader-agent', logger);
  const stop = new AbortController();
  try {
    await agent.start();
    const signalled = untilSignal();
    note(`The agent ${credentials.agentId} is connected, with virtual readers: ${credentials.readerIds.join(', ')}`);
    if (!specimens) {
      note('There is no driver for real hardware yet. --virtual gives the readers specimens; see --help');
    } else if (every === undefined) {
      followInput(readers, specimens, stop.signal);
    } else {
      readers.forEach((reader) => void presentInTurn(reader, specimens, every * 1000, stop.signal));
    }
    await signalled;
  } finally {
    stop.abort();
    await agent.stop();
    await Promise.all([bus.close(), tracing.stop()]);
  }
}
