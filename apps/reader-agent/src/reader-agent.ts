import { setTimeout as sleep } from 'node:timers/promises';
import { type AgentCredentials, AgentLink, type Bus, type Topics } from '#messaging';
import { ConfigError, type Logger, StartupError } from '#runtime';
import type { ReaderDriver } from './drivers/driver.js';
import { type AgentLimits, READER_LIMITS, type ReaderLimits, pauseBefore } from './limits.js';
import { Reader } from './reader.js';

export interface ReaderAgentOptions {
  readonly bus: Bus;
  readonly topics: Topics;
  readonly credentials: AgentCredentials;
  readonly readers: readonly ReaderDriver[];
  readonly logger: Logger;
  /** The gateways have a new key, which belongs in the credentials from now on. */
  readonly onGatewayKey?: (publicKey: string) => void;
  /** Told when the bus is reached, and when it is not, with the cause. */
  readonly onConnection?: (problem: string | undefined) => void;
  readonly limits?: Partial<AgentLimits>;
}

const CONNECTING = 'Connecting to the broker';
const DISCONNECTED = 'The broker cannot be reached';
/** The broker has answered, and has said no: waiting cannot help. */
const REFUSAL = /^Cannot use Kafka|AUTHORIZATION|POLICY_VIOLATION/;

/** Relays between readers and the gateways. It holds no trust data and runs no document cryptography. */
export class ReaderAgent {
  private readonly link: AgentLink;
  private readonly readers = new Map<string, Reader>();
  private readonly limits: ReaderLimits;
  private readonly stopping = new AbortController();
  private readonly onConnection: ReaderAgentOptions['onConnection'];
  private problem: string | undefined = '';
  private watch?: NodeJS.Timeout;

  constructor({ bus, topics, credentials, readers, logger, limits, onGatewayKey, onConnection }: ReaderAgentOptions) {
    const onNudge = (readerId: string): void => this.readers.get(readerId)?.nudged();
    this.link = new AgentLink({ bus, topics, credentials, logger, limits, onNudge, onGatewayKey });
    this.limits = { ...READER_LIMITS, ...limits };
    this.onConnection = onConnection;
    for (const driver of readers) {
      const { id } = driver;
      if (!credentials.readerIds.includes(id)) {
        throw new ConfigError(`The agent ${credentials.agentId} was not enrolled with a reader ${id}`);
      }
      if (this.readers.has(id)) {
        throw new ConfigError(`Two readers are named ${id}`);
      }
      this.readers.set(id, new Reader(driver, this.link, this.limits, logger.child({ readerId: id })));
    }
  }

  /**
   * Resolves once the bus is reached, or the agent has been stopped.
   * @param options.patient Starts the readers first, out of service, and waits for a broker however long it is away.
   */
  async start({ patient = false } = {}): Promise<void> {
    try {
      if (patient) {
        this.tellReaders(CONNECTING);
        await this.startReaders();
        await this.linkPatiently();
      } else {
        await this.link.start();
        await this.startReaders();
      }
    } catch (error) {
      await this.stop();
      throw error;
    }
    if (this.stopping.signal.aborted) {
      await this.link.stop();
    } else {
      this.connection(undefined);
      this.watch = setInterval(() => {
        this.connection(this.link.connected ? undefined : DISCONNECTED);
      }, this.limits.connectionCheckMs).unref();
    }
  }

  /** Open sessions end `reader-lost`, and the readers are reported offline. The bus stays open. */
  async stop(): Promise<void> {
    this.stopping.abort();
    clearInterval(this.watch);
    await Promise.allSettled([...this.readers.values()].map((reader) => reader.stop()));
    await this.link.stop();
  }

  private async startReaders(): Promise<void> {
    for (const reader of this.readers.values()) {
      if (!this.stopping.signal.aborted) {
        await reader.start();
      }
    }
  }

  private async linkPatiently(): Promise<void> {
    const { signal } = this.stopping;
    for (let attempt = 1; !signal.aborted; attempt++) {
      try {
        await this.link.start();
        return;
      } catch (error) {
        if (!(error instanceof StartupError) || REFUSAL.test(error.message)) {
          throw error;
        }
        this.connection(error.message);
      }
      await sleep(pauseBefore(attempt, this.limits), undefined, { signal }).catch(() => undefined);
    }
  }

  private connection(problem: string | undefined): void {
    if (problem !== this.problem && !this.stopping.signal.aborted) {
      this.problem = problem;
      this.tellReaders(problem && DISCONNECTED);
      this.onConnection?.(problem);
    }
  }

  private tellReaders(problem: string | undefined): void {
    for (const reader of this.readers.values()) {
      reader.connection(problem);
    }
  }
}
