// What a chip tells anyone: EF.CardAccess and EF.ATR/INFO (ICAO 9303-11 §4.2, step 1). EF.DIR is not needed.
import { MAX_SHORT_LE, Status } from '../../iso7816/apdu.js';
import { type Capabilities, NO_CAPABILITIES, parseCapabilities } from '../../iso7816/capabilities.js';
import type { Card } from '../../iso7816/card.js';
import { readBinaryBySfi, selectMasterFile } from '../../iso7816/commands.js';
import { FileReader } from '../../iso7816/file-reader.js';
import { CARD_ACCESS } from './files.js';

const ATR_INFO_SFI = 0x01;

export interface PublicFiles {
  readonly cardAccess: Buffer | undefined;
  readonly capabilities: Capabilities;
  /** EF.ATR/INFO, if it surely came from the master file: elsewhere its short identifier is DG1's. */
  readonly atrInfo: Buffer | undefined;
}

/** Never fails over a file: a chip that will not give EF.CardAccess may still have BAC. */
export async function readPublicFiles(card: Card): Promise<PublicFiles> {
  const files = new FileReader(card);
  files.want([CARD_ACCESS]);
  const selections: number[] = [];
  let capabilities = NO_CAPABILITIES;
  let atrInfo: Buffer | undefined;

  card.queue(selectMasterFile('by-identifier'), ({ status }) => selections.push(status));
  files.queueRound();
  card.queue(readBinaryBySfi(ATR_INFO_SFI, MAX_SHORT_LE), (reply) => {
    capabilities = reply.kind === 'answer' ? parseCapabilities(reply.data) : capabilities;
    atrInfo = reply.kind === 'answer' && selections.includes(Status.Ok) ? reply.data : undefined;
  });
  await card.flush();

  // Some chips take only the other form of SELECT, and some neither: those are in the master file already.
  if (files.outcome(CARD_ACCESS) === undefined && !selections.includes(Status.Ok)) {
    card.queue(selectMasterFile('empty'));
  }
  while (files.outcome(CARD_ACCESS) === undefined) {
    files.queueRound();
    await card.flush();
  }
  const outcome = files.outcome(CARD_ACCESS);
  return { cardAccess: outcome?.state === 'read' ? outcome.bytes : undefined, capabilities, atrInfo };
}
