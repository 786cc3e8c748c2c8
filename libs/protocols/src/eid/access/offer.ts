// What an eID card tells anyone, in EF.CardAccess (BSI TR-03110-3 A.1.2.1). Nothing in it is signed.
import { encodeTlv, fromHex } from '#pki';
import { attempt } from '../../attempt.js';
import { type PaceOption, paceOptions } from '../../emrtd/access/pace-options.js';
import { readPublicFiles } from '../../emrtd/reading/master-file.js';
import { type SecurityInfos, parseSecurityInfos } from '../../emrtd/security-infos/index.js';
import { type Capabilities, parseCapabilities } from '../../iso7816/capabilities.js';
import type { Card } from '../../iso7816/card.js';
import type { CardChannel } from '../../iso7816/transport.js';
import { Aborted } from '../../result/index.js';
import { parseAtr } from '../../sigg/files/atr.js';

export interface Offer {
  readonly infos: SecurityInfos;
  /** Best first, and never empty. */
  readonly pace: readonly PaceOption[];
  readonly capabilities: Capabilities;
  /** Whether long commands go whole, rather than in chains. */
  readonly extendedLength: boolean;
}

function eidInfos(cardAccess: Buffer): SecurityInfos | undefined {
  const infos = attempt(() => parseSecurityInfos(cardAccess)).value;
  return infos?.terminalAuthentication.some(({ version }) => version === 2) ? infos : undefined;
}

/** Whether a card's EF.CardAccess offers the general authentication procedure. */
export function offersEid(cardAccess: Buffer): boolean {
  return eidInfos(cardAccess) !== undefined;
}

/** That mapping's key can tell one card from another, and chip authentication follows anyway. */
const isCam = ({ protocol }: PaceOption): number => Number(protocol.mapping === 'CAM');

/** B.9: eID cards take extended length, and need not take chains. So chains are only for one that says otherwise. */
function takesExtendedLength({ atr, extendedLength }: CardChannel, ofFile: Capabilities): boolean {
  const ofAtr = atr && attempt(() => parseAtr(atr).capabilities).value;
  const claims = [ofFile, ...(ofAtr ? [parseCapabilities(encodeTlv(0x47, fromHex(ofAtr)))] : [])];
  return extendedLength && (claims.some((claim) => claim.extendedLength) || !claims.some((claim) => claim.chaining));
}

export async function readOffer(card: Card): Promise<Offer> {
  const { cardAccess, capabilities } = await readPublicFiles(card);
  const infos = cardAccess && eidInfos(cardAccess);
  if (infos === undefined) {
    throw new Aborted('wrong-document', 'the chip has no eID function');
  }
  const extendedLength = takesExtendedLength(card.channel, capabilities);
  const pace = paceOptions(infos, { extendedLength }).sort((a, b) => isCam(a) - isCam(b));
  if (pace.length === 0) {
    throw new Aborted('unsupported-protocol', 'the card offers no PACE of version 2 on known domain parameters');
  }
  return { infos, pace, capabilities, extendedLength };
}
