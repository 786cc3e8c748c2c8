import { Card } from '../../iso7816/card.js';
import type { CardChannel } from '../../iso7816/transport.js';
import { Aborted, type Result, type Stats, abortedResult, concludedResult } from '../../result/index.js';
import { step } from '../../result/steps.js';
import { type PassportData, type PassportOptions, examinePassport } from '../verify/index.js';
import { type ReadOptions, readPassport } from './read-passport.js';

export interface InspectOptions extends PassportOptions, ReadOptions {
  /** False sends each APDU in a round trip of its own. */
  readonly batching?: boolean;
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
    const evidence = await readPassport(card, options);
    const findings = await step(options, 'verify-passport', () => examinePassport(evidence, options));
    return concludedResult('passport', findings, stats(), options);
  } catch (error) {
    if (error instanceof Aborted) {
      return abortedResult('passport', error, stats(), options);
    }
    throw error;
  }
}
