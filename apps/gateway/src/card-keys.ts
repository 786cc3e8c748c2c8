// The keys with which this gateway proves to a card that it may read it.
import { type SignatureTerminal, parseSignatureTerminal } from '#protocols';
import type { Config, Logger } from '#runtime';
import { parsedSetting, readSetting } from './setting-files.js';
import { type Terminals, openTerminals } from './terminals/index.js';

export interface CardKeys {
  readonly terminals: Terminals;
  /** Makes the gateway a customer terminal for signature cards. */
  readonly signatureTerminal?: SignatureTerminal;
}

async function loadSignatureTerminal({ signatureTerminalFile: path }: Config): Promise<SignatureTerminal | undefined> {
  if (path === undefined) {
    return undefined;
  }
  const file = await readSetting('IDGATE_SIGNATURE_TERMINAL_FILE', path);
  return parsedSetting(`IDGATE_SIGNATURE_TERMINAL_FILE ${path}`, () => parseSignatureTerminal(file));
}

/** Throws a `ConfigError` or a `StartupError`. The caller closes `terminals`. */
export async function openCardKeys(config: Config, logger: Logger): Promise<CardKeys> {
  const signatureTerminal = await loadSignatureTerminal(config);
  return { signatureTerminal, terminals: await openTerminals(config, logger) };
}
