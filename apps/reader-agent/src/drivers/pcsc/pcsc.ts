// The system's PC/SC service, as the driver sees it.

/** The binding watches no more than this many. A reader with a contact and a contactless side has two. */
export const MAX_SLOTS = 4;

/** What PC/SC calls a reader: one place for one card. */
export interface SlotState {
  readonly name: string;
  readonly card: 'none' | 'mute' | 'present';
  /** Counts arrivals and removals, so that it tells of a card that was swapped between two looks. */
  readonly moves: number;
}

export type PcscState =
  | { readonly status: 'up'; readonly slots: readonly SlotState[] }
  | { readonly status: 'no-binding' | 'no-library' | 'no-service' | 'denied' };

export interface CardFacts {
  readonly atr: Buffer;
  readonly protocol: 'T=0' | 'T=1';
  /** The reader's dwMaxAPDUDataSize, if it tells. */
  readonly maxApduData?: number;
}

/** Exclusive use of one card. Each call waits for the one before, and rejects with a `PcscError`. */
export interface Connection extends CardFacts {
  transmit(command: Buffer): Promise<Buffer>;
  reset(): Promise<void>;
  /** Resets the card, so that no other program finds it unlocked. */
  release(): Promise<void>;
}

export interface Pcsc {
  /** Tells the state as soon as it is known, and at each change. Returns what ends that. */
  watch(listener: (state: PcscState) => void): () => void;
  connect(slot: string): Promise<Connection>;
}

export class PcscError extends Error {
  override readonly name = 'PcscError';

  /** @param code The binding's name for the error, such as `SharingViolation`. */
  constructor(readonly code: string) {
    super(`PC/SC: ${code}`);
  }
}

/** To the binding's process. */
export type HostCall =
  | { readonly op: 'connect'; readonly slot: string }
  | { readonly op: 'transmit'; readonly handle: number; readonly command: Buffer }
  | { readonly op: 'reset' | 'release'; readonly handle: number };

/** From it. The `id` of a `connect` is the handle of its card. `worn` asks for a new process. */
export type HostMessage =
  | { readonly state: PcscState }
  | { readonly id: number; readonly value?: unknown; readonly error?: string }
  | { readonly worn: true };
