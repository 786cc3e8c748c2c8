import { Card } from '../iso7816/card.js';
import type { CardChannel } from '../iso7816/transport.js';
import { Aborted, type Findings, type Result, type Stats, abortedResult, concludedResult } from '../result/index.js';
import { step } from '../result/steps.js';
import type { Session } from './access/general-authentication.js';
import { readOffer } from './access/offer.js';
import { Unlocker } from './access/unlock.js';
import type { EidOptions } from './types.js';

/** Reads EF.CardAccess, does the work, and makes a result of its findings or of its `Aborted`. */
export async function runSession<Data>(
  channel: CardChannel,
  options: EidOptions,
  work: (session: Session) => Promise<Findings<Data>>,
): Promise<Result<Data | Record<string, never>>> {
  const started = performance.now();
  const link = { atr: channel.atr, extendedLength: channel.extendedLength, exchange: channel.exchange.bind(channel) };
  // A card says yes or no by its status alone, so that must be under the MAC (BSI TR-03110-3 E.1).
  const card = new Card(link, { batching: options.batching, needsStatus: true });
  const stats = (): Stats => ({ durationMs: Math.round(performance.now() - started), ...card.stats });
  try {
    const offer = await step(options, 'read-public-files', () => readOffer(card));
    link.extendedLength = offer.extendedLength;
    const findings = await work({ card, offer, options, unlocker: new Unlocker(card, offer.pace, options) });
    return concludedResult('eid', findings, stats(), options);
  } catch (error) {
    if (error instanceof Aborted) {
      return abortedResult('eid', error, stats(), options);
    }
    throw error;
  }
}
