// How an eID card behaves, as plain data. With nothing set it follows BSI TR-03110, so `extendedLength` and
// `paceOnlyInMasterFile` are on.
import type { ChipBehaviour } from '../chip/behaviour.js';

export type PinState = 'active' | 'suspended' | 'blocked' | 'deactivated';

export interface EidBehaviour extends ChipBehaviour {
  /** The PIN's retry counter at the start: 3 by default. At 1 the PIN is suspended, at 0 blocked. */
  readonly pinTries?: number;
  readonly pinDeactivated?: boolean;
  /** How often the PUK can still unblock the PIN: 10 by default. */
  readonly unblocksLeft?: number;
  /** After PACE with the PUK the terminal may set a new PIN, besides unblocking the old one. */
  readonly pukSetsPin?: boolean;
  /** Answers 6982 for a suspended, blocked or deactivated PIN, in place of 6985, 6983 and 6984 (part 3 B.11.2). */
  readonly vaguePinRefusal?: boolean;
  /** Refuses such a PIN at PACE's first step, and not at its last. */
  readonly earlyPinRefusal?: boolean;
  /** PACE is enough to read EF.CardSecurity. By default it needs terminal authentication (part 3 A.1.2). */
  readonly cardSecurityAfterPace?: boolean;
  /** After chip authentication, PACE answers 6985 until the next reset, as on German cards up to 2011. */
  readonly oneAuthenticationPerPowerUp?: boolean;
  /** `version-1` answers as that version does, with neither nonce nor token. */
  readonly chipAuthenticationFault?: 'wrong-nonce' | 'wrong-token' | 'no-token' | 'version-1';
  /** The card loses power for a moment at the nth try of the PIN, from 1: the try counts, and its answer is lost. */
  readonly removedAtPinAttempt?: number;
}
