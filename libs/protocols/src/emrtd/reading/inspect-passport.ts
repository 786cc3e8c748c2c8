import type { TerminalSource } from '#pki';
import { Card } from '../../iso7816/card.js';
import type { CardChannel } from '../../iso7816/transport.js';
import { Aborted, type Result, type Stats, abortedResult, concludedResult } from '../../result/index.js';
import { step } from '../../result/steps.js';
import type { PassportFiles } from '../evidence.js';
import { type PassportData, type PassportOptions, examinePassport } from '../verify/index.js';
import { type ReadOptions, readPassport } from './read-passport.js';
import { type SensitiveData, sensitiveRequest } from './sensitive/requests.js';

export interface InspectOptions extends PassportOptions, ReadOptions {
  /** False sends each APDU in a round trip of its own. */
  readonly batching?: boolean;
  /** What to read of the data behind terminal authentication: nothing by default. */
  readonly read?: readonly SensitiveData[];
  /** The inspection system's certificates and keys. They are used only for what `read` names. */
  readonly terminals?: TerminalSource;
  /** Given the files as they were read, before they are verified: for a dump. They are personal data. */
  readonly onFiles?: (files: PassportFiles) => void;
}

/**
 * Reads the travel document on a channel, and verifies it. A session that cannot finish gives an `aborted` result.
 *
 * @example
 * const result = await inspectPassport(localChannel((apdu) => card.transmit(apdu)), {
 *   accessKey: accessKeyFromMrz(scannedText),
 *   trust: new TrustStore({ anchors }),
 *   at: new Date(),
 *   random: randomBytes,
 * });
 */
export async function inspectPassport(
  channel: CardChannel,
  options: InspectOptions,
): Promise<Result<PassportData | Record<string, never>>> {
  const started = performance.now();
  const card = new Card(channel, { batching: options.batching });
  const stats = (): Stats => ({ durationMs: Math.round(performance.now() - started), ...card.stats });
  try {
    const evidence = await readPassport(card, options, sensitiveRequest(options));
    options.onFiles?.(evidence.files);
    const findings = await step(options, 'verify-passport', () => examinePassport(evidence, options));
    return concludedResult('passport', findings, stats(), options);
  } catch (error) {
    if (error instanceof Aborted) {
      return abortedResult('passport', error, stats(), options);
    }
    throw error;
  }
}
