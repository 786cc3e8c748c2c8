// What each action is given, and what it gives back.
import type { RandomBytes, TrustStore } from '#pki';
import type { AskSecret, Check, Circumstances, StepOptions } from '../../result/index.js';
import type { HolderContext } from '../card/holder.js';
import type { SignatureWarning } from '../codes.js';
import type { SignatureTerminal } from '../terminal/terminal-file.js';
import type { CardRootKey, SignatureCardData, SignatureOperation } from '../types.js';
import type { AlgorithmPolicy } from '../verify/policy.js';

export interface SignatureCardOptions extends Circumstances, StepOptions {
  readonly operation: SignatureOperation;
  readonly trust: TrustStore;
  readonly random: RandomBytes;
  /** False sends each APDU in a round trip of its own. */
  readonly batching?: boolean;
  readonly askSecret?: AskSecret;
  /** Makes this a customer terminal, unless the operation says otherwise. */
  readonly terminal?: SignatureTerminal;
}

export interface Session extends HolderContext, StepOptions {
  readonly trust: TrustStore;
  readonly at: Date;
  readonly policy: AlgorithmPolicy;
  /** ICCSN.IFD, at a customer terminal. */
  readonly terminalSerial?: Buffer;
}

export interface Outcome {
  readonly checks: readonly Check[];
  readonly warnings?: readonly SignatureWarning[];
  readonly data?: Omit<SignatureCardData, 'action' | 'card'>;
  readonly rootKeys?: readonly CardRootKey[];
}
