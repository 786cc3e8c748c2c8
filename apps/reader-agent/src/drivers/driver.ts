import type { Progress, ReaderStatus, Scan, SessionOutcome } from '#messaging';
import type { MdocRadios } from '#protocols/transport';

/** The text of a QR code. One that is no device engagement is ignored. */
export interface QrScan {
  readonly kind: 'qr';
  readonly text: string;
}

/** One card, for as long as it lies on the reader. Once it has left, this object must reach no other card. */
export interface Card {
  /** Whether the reader can carry extended-length APDUs. */
  readonly extendedLength: boolean;
  readonly atr?: Buffer;
  /** Returns the answer with its status word. A rejection means that the card is gone. */
  transmit(apdu: Buffer): Promise<Buffer> | Buffer;
  /** Returns the card to its state after power-on, and gives up on a `transmit` that has not returned. */
  reset(): Promise<void> | void;
}

/** What a driver tells the agent. */
export interface ReaderEvents {
  /** Any earlier card has left. */
  cardArrived(card: Card): void;
  cardLeft(): void;
  scanned(scan: Scan | QrScan): void;
  /** Whoever made this scan has gone. If it still waits for its card, it is forgotten. */
  scanWithdrawn?(scan: Scan | QrScan): void;
}

/** What a reader shows to the traveller, and so to a lamp or a gate. It holds nothing of the document. */
export type Signal =
  | { readonly state: 'ready' }
  | { readonly state: 'out-of-service'; readonly cause: string }
  /** Something has been presented. Every earlier verdict is over. */
  | ({ readonly state: 'reading' } & Progress)
  /** `repeated`: the card has been found valid before, and has not left since. It must open no gate a second time. */
  | ({ readonly state: 'outcome'; readonly repeated?: true } & SessionOutcome);

export interface DriverStatus extends Pick<ReaderStatus, 'capabilities' | 'parts'> {
  /** Why it can take no document. */
  readonly trouble?: string;
}

export interface ReaderDriver {
  /** One of the agent's enrolled readers. */
  readonly id: string;
  /**
   * Set on a reader that takes phones: each card is then first asked for NFC engagement. It is empty when the reader
   * has NFC alone, because a phone on the NFC field comes as a card.
   */
  readonly radios?: MdocRadios;
  /**
   * Reports a card that is already there, too.
   * @param onChange To be called when `status` may have changed.
   */
  start(events: ReaderEvents, onChange?: () => void): Promise<void> | void;
  stop(): Promise<void> | void;
  status?(): DriverStatus;
  /** At each change. Its outcomes are those of `showOutcome`. */
  show?(signal: Signal): void;
  /** For a lamp or a gate. Never the outcome of an earlier card once the next has arrived. */
  showOutcome?(outcome: SessionOutcome): void;
}
