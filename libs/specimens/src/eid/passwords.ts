// The passwords of an eID card and the PIN's retry counter, which outlast a reset: BSI TR-03110-2 §2.2.
import { Refusal, Sw, refuseUnless } from '../chip/apdu.js';
import type { PacePassword } from '../chip/pace.js';
import type { EidBehaviour, PinState } from './behaviour.js';
import type { EidContents } from './contents.js';

const INITIAL_TRIES = 3;
const INITIAL_UNBLOCKS = 10;
const TRANSPORT_PIN_DIGITS = 5;

/** Part 3 B.11.2. */
const REFUSALS = {
  suspended: Sw.ConditionsNotSatisfied,
  blocked: Sw.Blocked,
  deactivated: Sw.ReferenceNotUsable,
} as const;

const encode = (digits: string): Buffer => Buffer.from(digits, 'latin1');

function sixDigits(data: Buffer): string {
  const digits = data.toString('latin1');
  refuseUnless(/^\d{6}$/.test(digits), Sw.WrongData);
  return digits;
}

export class Passwords {
  tries: number;
  active: boolean;
  unblocksLeft: number;
  /** How often the PIN was compared with a terminal's, rightly or wrongly. */
  attempts = 0;
  private pin: string;
  private can: string;
  private readonly puk: string;

  constructor(
    { pin, can, puk }: EidContents,
    private readonly behaviour: EidBehaviour,
    /** Called once a try has been counted, before it is answered. */
    private readonly onAttempt: () => void,
  ) {
    this.pin = pin;
    this.can = can;
    this.puk = puk;
    this.tries = behaviour.pinTries ?? INITIAL_TRIES;
    this.active = !behaviour.pinDeactivated;
    this.unblocksLeft = behaviour.unblocksLeft ?? INITIAL_UNBLOCKS;
    if (!Number.isInteger(this.tries) || this.tries < 0 || this.tries > INITIAL_TRIES) {
      throw new RangeError(`a PIN has 0 to ${INITIAL_TRIES} tries`);
    }
  }

  get state(): PinState {
    if (!this.active) {
      return 'deactivated';
    }
    return this.tries > 1 ? 'active' : this.tries === 1 ? 'suspended' : 'blocked';
  }

  /** The PIN with which a card is delivered, and which can only set the real one. */
  get isTransportPin(): boolean {
    return this.pin.length === TRANSPORT_PIN_DIGITS;
  }

  /** The CAN and the PUK never block. */
  nonBlocking(name: 'can' | 'puk'): PacePassword {
    return { encoded: encode(this[name]) };
  }

  /** `resumed`: the session in which PACE runs was opened with the CAN (§2.2.3). */
  selectPin(resumed: boolean): PacePassword {
    const { state, behaviour } = this;
    const triesWarning = this.tries < INITIAL_TRIES ? Sw.TriesLeft | this.tries : undefined;
    const selected = { encoded: encode(this.pin), warning: this.active ? triesWarning : Sw.Deactivated };
    if (state === 'active' || (state === 'suspended' && resumed)) {
      return { ...selected, attempt: this.attempt };
    }
    const refuse = (): never => {
      throw new Refusal(behaviour.vaguePinRefusal ? Sw.SecurityNotSatisfied : REFUSALS[state]);
    };
    return { ...selected, begin: behaviour.earlyPinRefusal ? refuse : undefined, attempt: refuse };
  }

  /** Part 3 B.6.1: a new PIN also resets the retry counter. */
  changePin(data: Buffer): void {
    this.pin = sixDigits(data);
    this.resetTries();
  }

  changeCan(data: Buffer): void {
    this.can = sixDigits(data);
  }

  resetTries(): void {
    this.tries = INITIAL_TRIES;
  }

  private readonly attempt = (right: boolean): void => {
    this.attempts++;
    this.tries = right ? INITIAL_TRIES : this.tries - 1;
    this.onAttempt();
    refuseUnless(right, Sw.TriesLeft | this.tries);
  };
}
