import type { RandomBytes, TerminalSource, TrustStore } from '#pki';
import type { AccessKey } from '../emrtd/evidence.js';
import type { Profile } from '../result/index.js';
import type { AskSecret } from '../result/secrets.js';
import type { StepOptions } from '../result/steps.js';
import type { EidField, EidFields } from './fields.js';

export interface EidOptions extends StepOptions {
  /** The result's id: a new UUID by default. */
  readonly id?: string;
  /** The time at which certificates, lists, the card's expiry and the holder's age are judged. */
  readonly at: Date;
  readonly trust: TrustStore;
  readonly profile?: Profile;
  readonly random: RandomBytes;
  /** False sends each APDU in a round trip of its own. */
  readonly batching?: boolean;
  readonly terminals: TerminalSource;
  /** The CAN or the MRZ. A function is called when one is needed: until then, a scan may still be on its way. */
  readonly accessKey?: AccessKey | (() => AccessKey | undefined);
  readonly askSecret?: AskSecret;
}

/** Only what was asked for is there, and only from a chip that has proved its key. */
export interface EidData extends Partial<EidFields> {
  /** The fields that were asked for, and that the card does not have. */
  readonly absent?: readonly EidField[];
  readonly ageVerification?: { readonly minimumAge: number; readonly fulfilled: boolean };
  readonly communityVerification?: { readonly communityId: string; readonly fulfilled: boolean };
  /** In hex: the card's identifier in the terminal's sector. */
  readonly pseudonym?: string;
  /** The same, in the certificate's second sector. */
  readonly secondPseudonym?: string;
  readonly chip: EidChipDetails;
}

/** How the card was read. None of it is personal. */
export interface EidChipDetails {
  readonly password: 'pin' | 'can' | 'mrz';
  /** Such as `ECDH-GM-AES-128 on brainpoolP256r1`. */
  readonly pace: string;
  /** The holder reference of the terminal's certificate. */
  readonly terminal: string;
  /** What the CHAT asked for. */
  readonly rights: readonly string[];
  readonly securityFile: 'EF.CardSecurity' | 'EF.ChipSecurity';
  /** The country of the trusted CSCA behind that file. */
  readonly signerCountry?: string;
}

export const EID_PIN_ACTIONS = ['status', 'resume', 'unblock', 'change', 'activate', 'deactivate'] as const;
export type EidPinAction = (typeof EID_PIN_ACTIONS)[number];

export interface EidPinStatus {
  readonly state: 'active' | 'suspended' | 'blocked' | 'deactivated';
  /** A deactivated PIN does not tell. */
  readonly triesLeft?: number;
}

export interface EidPinData {
  readonly pin: EidPinStatus;
}
