// PACE with each of an eID card's passwords, and the states of the PIN: BSI TR-03110-2 §2.2 and §2.3.2.
import { AccessFailure } from '../../emrtd/access/failure.js';
import type { PaceOption } from '../../emrtd/access/pace-options.js';
import { type PaceSession, pacePassword, startPace } from '../../emrtd/access/pace.js';
import { type Password, PasswordReference, passwordOf, typedPassword } from '../../emrtd/access/password.js';
import type { AccessKey } from '../../emrtd/evidence.js';
import { Status } from '../../iso7816/apdu.js';
import type { Card } from '../../iso7816/card.js';
import { selectMasterFile } from '../../iso7816/commands.js';
import { type AbortReason, Aborted, type SecretPrompt } from '../../result/index.js';
import { step } from '../../result/steps.js';
import { flush } from '../exchange.js';
import type { EidOptions, EidPinStatus } from '../types.js';
import { Holder, SecretForm } from './holder.js';
import { type Selection, pinStatusOf, selectPassword } from './pin-status.js';

export interface Unlocked extends PaceSession {
  readonly option: PaceOption;
}

/** BSI TR-03110-3 B.11.2. The PIN's state was read just before, so 6985 is from a card that wants a power cycle. */
const REFUSALS: ReadonlyMap<number | undefined, AbortReason> = new Map([
  [0x6983, 'pin-blocked'],
  [0x6984, 'pin-deactivated'],
  [Status.ConditionsNotSatisfied, 'card-needs-reset'],
]);

export class Unlocker {
  readonly holder: Holder;
  #hasRunPace = false;

  constructor(
    private readonly card: Card,
    private variants: readonly PaceOption[],
    private readonly options: Pick<EidOptions, 'random' | 'onStep' | 'accessKey' | 'askSecret'>,
  ) {
    this.holder = new Holder(options.askSecret);
  }

  /** It ends any session that is open. */
  async pinStatus(): Promise<EidPinStatus> {
    return (await this.#select('pin')).status;
  }

  /** Each turn of the loop is one answer from the holder, and at most one try. */
  async withPin(authorization: readonly Buffer[] = [], form: RegExp = SecretForm.Pin): Promise<Unlocked> {
    for (let wasWrong = false; ; wasWrong = true) {
      const { option, status } = await this.#select('pin');
      const { state, triesLeft } = status;
      if (state === 'blocked' || state === 'deactivated') {
        throw new Aborted(`pin-${state}`);
      }
      const refusal = new Aborted(wasWrong ? 'wrong-pin' : 'secret-required', `tries left: ${triesLeft}`);
      if (state === 'suspended') {
        // The last try is open only inside a session that the CAN has opened.
        await this.#withCan(option, [], { secret: 'can', cause: 'suspended', triesLeft }, refusal);
      }
      const cause = wasWrong ? 'wrong' : state === 'suspended' ? 'suspended' : 'required';
      const pin = await this.holder.ask({ secret: 'pin', cause, triesLeft }, form, refusal);
      const unlocked = await this.#pace(option, typedPassword('pin', pin), authorization);
      if (unlocked !== undefined) {
        return unlocked;
      }
    }
  }

  async withCan(authorization: readonly Buffer[]): Promise<Unlocked> {
    const { option } = await this.#select('can');
    return this.#withCan(option, authorization, { secret: 'can', cause: 'required' });
  }

  async withMrz(authorization: readonly Buffer[]): Promise<Unlocked> {
    const { option } = await this.#select('mrz');
    const key = this.#accessKey();
    if (key?.kind !== 'mrz') {
      throw new Aborted('password-required');
    }
    const unlocked = await this.#pace(option, passwordOf(key), authorization);
    if (unlocked === undefined) {
      throw new Aborted('access-denied');
    }
    return unlocked;
  }

  async withPuk(cause: 'blocked' | 'required'): Promise<Unlocked> {
    for (let wasWrong = false; ; wasWrong = true) {
      const { option, status } = await this.#select('puk');
      if (status.state !== 'active') {
        throw new Aborted('pin-operation-refused', `the PUK is ${status.state}`);
      }
      const refusal = wasWrong ? new Aborted('pin-blocked', 'the PUK was wrong') : undefined;
      const prompt = { secret: 'puk', cause: wasWrong ? 'wrong' : cause } as const;
      const puk = await this.holder.ask(prompt, SecretForm.Puk, refusal);
      const unlocked = await this.#pace(option, typedPassword('puk', puk), []);
      if (unlocked !== undefined) {
        return unlocked;
      }
    }
  }

  async #withCan(
    option: PaceOption,
    authorization: readonly Buffer[],
    prompt: SecretPrompt,
    refusal?: Aborted,
  ): Promise<Unlocked> {
    const key = this.#accessKey();
    let can = key?.kind === 'can' ? key.can : await this.holder.ask(prompt, SecretForm.Can, refusal);
    for (;;) {
      const unlocked = await this.#pace(option, typedPassword('can', can), authorization);
      if (unlocked !== undefined) {
        return unlocked;
      }
      can = await this.holder.ask({ ...prompt, cause: 'wrong' }, SecretForm.Can, new Aborted('access-denied'));
      this.#startOver();
    }
  }

  #accessKey(): AccessKey | undefined {
    const { accessKey } = this.options;
    return typeof accessKey === 'function' ? accessKey() : accessKey;
  }

  /** A plain command ends what is left of a session. Its own answer may be an error. */
  #startOver(): void {
    if (this.#hasRunPace) {
      this.#hasRunPace = false;
      this.card.useSecureMessaging(undefined);
      this.card.queue(selectMasterFile('by-identifier'));
    }
  }

  async #select(password: keyof typeof PasswordReference): Promise<Selection> {
    this.#startOver();
    const selection = await selectPassword(this.card, this.variants, PasswordReference[password]);
    this.variants = [selection.option];
    return selection;
  }

  /** One run. `undefined` if the password is wrong; any other failure ends the session, since it may have cost a try. */
  async #pace(option: PaceOption, password: Password, authorization: readonly Buffer[]): Promise<Unlocked | undefined> {
    const { card, options } = this;
    const isWarning = (status: number): boolean => Boolean(pinStatusOf(status)?.triesLeft);
    const sessions: PaceSession[] = [];
    this.#hasRunPace = true;
    try {
      await step(options, 'pace', async () => {
        await startPace(card, option, pacePassword(password), options.random, (_, session) => sessions.push(session), {
          authorization,
          isWarning,
        });
        await flush(card);
      });
    } catch (error) {
      if (!(error instanceof AccessFailure)) {
        throw error;
      }
      if (error.fault !== 'wrong-password') {
        throw new Aborted(REFUSALS.get(error.status) ?? 'chip-error', error.message);
      }
    }
    const [session] = sessions;
    return session && { ...session, option };
  }
}
