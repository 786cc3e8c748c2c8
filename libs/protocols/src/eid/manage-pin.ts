// PIN management: BSI TR-03110-3 B.6, and B.11.9 to B.11.11.
import { FormatError } from '#pki';
import { PasswordReference } from '../emrtd/access/password.js';
import { passed, undecided } from '../emrtd/verify/outcome.js';
import type { Command } from '../iso7816/apdu.js';
import { successData } from '../iso7816/card.js';
import type { CardChannel } from '../iso7816/transport.js';
import { Aborted, type Result } from '../result/index.js';
import { step } from '../result/steps.js';
import { asAuthenticationTerminal, feasibleAuthorization } from './access/authorization.js';
import { type Session, performGeneralAuthentication } from './access/general-authentication.js';
import { SecretForm } from './access/holder.js';
import { INITIAL_TRIES } from './access/pin-status.js';
import { answeredWith, flush, queueOperation } from './exchange.js';
import { runSession } from './session.js';
import { EID_PIN_ACTIONS, type EidOptions, type EidPinAction, type EidPinData, type EidPinStatus } from './types.js';
import { authenticationOutcomes } from './verify/authentication.js';
import { type Outcomes, checksOf } from './verify/codes.js';

export interface ManageEidPinOptions extends EidOptions {
  readonly action: EidPinAction;
}

const Ins = { ResetRetryCounter: 0x2c, Activate: 0x44, Deactivate: 0x04 } as const;
const onPin = (ins: number, p1: number, data?: Buffer): Command => ({
  cla: 0x00,
  ins,
  p1,
  p2: PasswordReference.pin,
  data,
});

const NO_PROOF = undecided('not-attempted', 'Managing the PIN is no check of the card');

const done = (message: string): Outcomes => ({ operation: passed(message) });

async function perform({ card }: Session, name: string, command: Command): Promise<void> {
  const reply = queueOperation(card, command);
  await flush(card);
  if (successData(reply()) === undefined) {
    throw new Aborted('pin-operation-refused', answeredWith(name, reply()));
  }
}

async function resume({ unlocker }: Session): Promise<Outcomes> {
  await unlocker.withPin([], SecretForm.PinOrTransportPin);
  return done('The PIN was resumed');
}

async function unblock(session: Session, { state }: EidPinStatus): Promise<Outcomes> {
  if (state === 'deactivated') {
    throw new Aborted('pin-deactivated');
  }
  await session.unlocker.withPuk(state === 'blocked' ? state : 'required');
  await perform(session, 'unblocking', onPin(Ins.ResetRetryCounter, 0x03));
  return done('The PIN was unblocked');
}

async function change(session: Session): Promise<Outcomes> {
  const { unlocker } = session;
  await unlocker.withPin([], SecretForm.PinOrTransportPin);
  const pin = await unlocker.holder.ask({ secret: 'new-pin', cause: 'required' }, SecretForm.Pin);
  await perform(session, 'the new PIN', onPin(Ins.ResetRetryCounter, 0x02, Buffer.from(pin, 'latin1')));
  return done('The PIN was changed');
}

/** B.6.2: only an authenticated terminal may. A PIN that is off opens nothing, so switching it on takes the CAN. */
async function switchPin(session: Session, to: 'on' | 'off'): Promise<Outcomes> {
  const { options } = session;
  const passwords = to === 'on' ? (['can'] as const) : (['can', 'pin'] as const);
  const ways = passwords.map((password) => asAuthenticationTerminal(password, ['pin-management']));
  const authenticated = await performGeneralAuthentication(session, {
    authorization: feasibleAuthorization(ways, options),
  });
  const outcomes = {
    ...authenticationOutcomes(authenticated, options.trust),
    revocation: authenticated.passive.issuer.revocation,
  };
  if (authenticated.proof?.outcome !== 'proved' || checksOf(outcomes).some(({ status }) => status === 'failed')) {
    return { ...outcomes, operation: undecided('not-performed', 'The card is not shown to be genuine') };
  }
  await perform(session, `switching the PIN ${to}`, onPin(to === 'on' ? Ins.Activate : Ins.Deactivate, 0x10));
  return done(`The PIN was switched ${to}`);
}

interface Action {
  /** The states in which there is nothing to do: no secret is asked for, and none of the PUK's ten uses is spent. */
  readonly idleIn: readonly EidPinStatus['state'][];
  /** The state in which success leaves the PIN, where that follows from the action alone. */
  readonly leaves?: EidPinStatus;
  run(session: Session, status: EidPinStatus): Promise<Outcomes>;
}

const RESET: EidPinStatus = { state: 'active', triesLeft: INITIAL_TRIES };

const ACTIONS: Record<Exclude<EidPinAction, 'status'>, Action> = {
  resume: { idleIn: ['active'], leaves: RESET, run: resume },
  unblock: { idleIn: ['active'], leaves: RESET, run: unblock },
  change: { idleIn: [], leaves: RESET, run: change },
  activate: { idleIn: ['active', 'suspended', 'blocked'], run: (session) => switchPin(session, 'on') },
  deactivate: {
    idleIn: ['deactivated'],
    leaves: { state: 'deactivated' },
    run: (session) => switchPin(session, 'off'),
  },
};

function actionFor(name: EidPinAction, { state }: EidPinStatus): Action | undefined {
  return name === 'status' || ACTIONS[name].idleIn.includes(state) ? undefined : ACTIONS[name];
}

/** A holder who is told that a change failed, when only this question did, spends their tries on the old PIN. */
async function statusAfter({ unlocker }: Session, { leaves }: Action, { operation }: Outcomes): Promise<EidPinStatus> {
  try {
    return await unlocker.pinStatus();
  } catch (error) {
    if (error instanceof Aborted && leaves && operation?.status === 'passed') {
      return leaves;
    }
    throw error;
  }
}

/**
 * Reads or changes the state of an eID card's PIN. That says nothing of the card, so the verdict is never `valid`:
 * success is the check `operation`. Throws `FormatError` for an unknown action.
 */
export async function manageEidPin(
  channel: CardChannel,
  options: ManageEidPinOptions,
): Promise<Result<EidPinData | Record<string, never>>> {
  if (!EID_PIN_ACTIONS.includes(options.action)) {
    throw new FormatError('malformed', `the action must be one of these: ${EID_PIN_ACTIONS.join(', ')}`);
  }
  const result = await runSession(channel, options, (session) =>
    step(options, 'pin-management', async () => {
      const before = await session.unlocker.pinStatus();
      const action = actionFor(options.action, before);
      const outcomes = action ? await action.run(session, before) : done(`The PIN is ${before.state}, and was left so`);
      const pin = action ? await statusAfter(session, action, outcomes) : before;
      return { checks: checksOf({ 'device-authentication': NO_PROOF, ...outcomes }), warnings: [], data: { pin } };
    }),
  );
  // A gate opens on `valid`, and a profile could make `device-authentication` optional.
  return result.verdict === 'valid' ? { ...result, verdict: 'indeterminate' } : result;
}
