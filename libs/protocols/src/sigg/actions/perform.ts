// Each action, on a card that is open and, at a customer terminal, authenticated.
import { updateBinary, selectFile } from '../../iso7816/commands.js';
import { step } from '../../result/steps.js';
import { mappedFid, requireFile } from '../card/files.js';
import { Holder } from '../card/holder.js';
import { readLog } from '../card/log.js';
import { expectOk } from '../card/signature-card.js';
import { check, passed } from '../codes.js';
import { Fid } from '../files/identifiers.js';
import type { SignatureOperation } from '../types.js';
import { identify } from './identify.js';
import type { Outcome, Session } from './session.js';
import { sign } from './sign.js';
import { verifyInCard } from './verify-in-card.js';

const done = (message: string, data?: Outcome['data']): Outcome => ({
  checks: [check('operation', passed(message))],
  data,
});

async function unlockFile(session: Session, holder: Holder, fid: number, name: string): Promise<void> {
  await requireFile(session.card, session.descriptors, fid, name);
  await step(session, 'holder-authentication', () => holder.verify());
}

/** §18.8. */
async function changeDisplayMessage(session: Session, holder: Holder, message: string): Promise<void> {
  const { card, descriptors } = session;
  await unlockFile(session, holder, Fid.DisplayMessage, 'EF.DM');
  // Were the two in one batch, a SELECT that failed under secure messaging would leave another file to be written.
  expectOk(await card.run(selectFile(mappedFid(descriptors, Fid.DisplayMessage))), 'selecting EF.DM');
  const update = { ...updateBinary(Buffer.from(message.padEnd(8), 'ascii')), plainValue: false };
  expectOk(await card.run(update), 'writing EF.DM');
}

export async function perform(session: Session, operation: SignatureOperation): Promise<Outcome> {
  switch (operation.action) {
    case 'identify':
      return identify(session);
    case 'sign':
      return sign(session, operation);
    case 'verify-in-card':
      return step(session, 'verify-signature', () => verifyInCard(session, operation));
    case 'read-log': {
      await unlockFile(session, new Holder(session, operation.holder), Fid.Log, 'EF.PROT');
      const log = await step(session, 'read-log', () => readLog(session.card, session.descriptors));
      return done('The log was read', { log });
    }
    case 'pin-status': {
      const pin = await step(session, 'pin-management', () => new Holder(session, operation.holder).state());
      return done('The card was asked for its retry counter', { pin });
    }
    case 'change-pin':
      await step(session, 'pin-management', () => new Holder(session, operation.holder).change());
      return done('The reference data was changed', { pin: { state: 'ready' } });
    case 'reset-pin':
      await step(session, 'pin-management', () =>
        new Holder(session, operation.holder).reset(operation.keepPin ?? false),
      );
      return done('The retry counter was reset', { pin: { state: 'ready' } });
    case 'change-display-message':
      await changeDisplayMessage(session, new Holder(session, operation.holder), operation.message);
      return done('The display message was changed');
  }
}
