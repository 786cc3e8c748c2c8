import { offersEid } from './eid/index.js';
import { LDS1_AID } from './emrtd/access/chip-access.js';
import { readPublicFiles } from './emrtd/reading/master-file.js';
import { Card } from './iso7816/card.js';
import { hasApplication } from './iso7816/has-application.js';
import type { CardChannel } from './iso7816/transport.js';
import { isSignatureCard } from './sigg/index.js';

export type CardKind = 'passport' | 'eid' | 'signature-card';

/**
 * What a card says it is, without any key; `undefined` for any other card, such as a bank's. None of it is signed, so it
 * only chooses the procedure. A card with both an eID function and a travel document is `eid`. Throws `Aborted`.
 */
export async function identifyCard(channel: CardChannel): Promise<CardKind | undefined> {
  const { cardAccess } = await readPublicFiles(new Card(channel));
  if (cardAccess !== undefined) {
    return offersEid(cardAccess) ? 'eid' : 'passport';
  }
  if (await hasApplication(channel, LDS1_AID)) {
    return 'passport';
  }
  return (await isSignatureCard(channel)) ? 'signature-card' : undefined;
}
