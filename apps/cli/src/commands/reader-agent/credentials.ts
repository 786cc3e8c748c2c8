import { type AgentCredentials, formatAgentCredentials, parseAgentCredentials } from '#messaging';
import { FormatError } from '#pki/encoding';
import { type Logger, writeFileAtomic } from '#runtime';
import { UsageError } from '../../exit.js';
import { MIB, readLimited } from '../../input-files.js';
import { printable } from '../../render/terminal.js';

export async function readCredentials(path: string): Promise<AgentCredentials> {
  try {
    return parseAgentCredentials(await readLimited(path, MIB));
  } catch (error) {
    throw error instanceof FormatError ? new UsageError(`${printable(path)}: ${error.message}`) : error;
  }
}

/** An agent whose file cannot be written goes on working: it learns the key again after each start. */
export function keeperOfGatewayKey(path: string, credentials: AgentCredentials, logger: Logger): (key: string) => void {
  let saved = Promise.resolve();
  return (gatewayPublicKey) => {
    saved = saved
      .then(() => writeFileAtomic(path, formatAgentCredentials({ ...credentials, gatewayPublicKey })))
      .catch((err: unknown) => {
        logger.warn({ err, gatewayPublicKey }, "The gateways' new key could not be saved: put it in the credentials");
      });
  };
}
