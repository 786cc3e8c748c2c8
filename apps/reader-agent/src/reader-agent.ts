import { type AgentCredentials, AgentLink, type Bus, type Topics } from '#messaging';
import { ConfigError, type Logger } from '#runtime';
import type { ReaderDriver } from './drivers/driver.js';
import { type AgentLimits, READER_LIMITS } from './limits.js';
import { Reader } from './reader.js';

export interface ReaderAgentOptions {
  readonly bus: Bus;
  readonly topics: Topics;
  readonly credentials: AgentCredentials;
  readonly readers: readonly ReaderDriver[];
  readonly logger: Logger;
  /** The gateways have a new key, which belongs in the credentials from now on. */
  readonly onGatewayKey?: (publicKey: string) => void;
  readonly limits?: Partial<AgentLimits>;
}

/** Relays between readers and the gateways. It holds no trust data and runs no document cryptography. */
export class ReaderAgent {
  private readonly link: AgentLink;
  private readonly readers = new Map<string, Reader>();

  constructor({ bus, topics, credentials, readers, logger, limits, onGatewayKey }: ReaderAgentOptions) {
    const onNudge = (readerId: string): void => this.readers.get(readerId)?.nudged();
    this.link = new AgentLink({ bus, topics, credentials, logger, limits, onNudge, onGatewayKey });
    for (const driver of readers) {
      const { id } = driver;
      if (!credentials.readerIds.includes(id)) {
        throw new ConfigError(`The agent ${credentials.agentId} was not enrolled with a reader ${id}`);
      }
      if (this.readers.has(id)) {
        throw new ConfigError(`Two readers are named ${id}`);
      }
      this.readers.set(
        id,
        new Reader(driver, this.link, { ...READER_LIMITS, ...limits }, logger.child({ readerId: id })),
      );
    }
  }

  async start(): Promise<void> {
    try {
      await this.link.start();
      for (const reader of this.readers.values()) {
        await reader.start();
      }
    } catch (error) {
      await this.stop();
      throw error;
    }
  }

  /** Open sessions end `reader-lost`, and the readers are reported offline. The bus stays open. */
  async stop(): Promise<void> {
    await Promise.allSettled([...this.readers.values()].map((reader) => reader.stop()));
    await this.link.stop();
  }
}
