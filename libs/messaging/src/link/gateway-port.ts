// What a gateway sees of its readers. Sealing, ordering and duplicates are dealt with below this line.
import type { Span } from '#runtime';
import type { Phone } from './phone.js';

export interface ApduStep {
  readonly apdu: Buffer;
  readonly stopOn?: 'error' | 'bare-status';
}

/** What was scanned or typed at the reader, as it came: the gateway parses it. */
export type Scan =
  | {
      readonly kind: 'mrz';
      readonly text: string;
      /** Given if OCR confusions were repaired in `text`: the zone before that, of the same length. */
      readonly unrepaired?: string;
    }
  | { readonly kind: 'can'; readonly text: string }
  | {
      readonly kind: 'fields';
      readonly documentNumber: string;
      readonly dateOfBirth: string;
      readonly dateOfExpiry: string;
    };

/** `chip-error`: the answers to one batch were more than any document holds. */
export type LinkFailure = 'card-removed' | 'card-timeout' | 'chip-error' | 'reader-lost' | 'gateway-lost';

export class LinkError extends Error {
  override readonly name = 'LinkError';

  constructor(readonly reason: LinkFailure) {
    super(reason);
  }
}

/** What an agent can show while a card is read. */
export interface Progress {
  /** The protocol step that the batch belongs to. */
  readonly step?: string;
  /** The secret that the session waits for, such as `pin`. */
  readonly needs?: string;
}

/** What an agent is told at the end, to light a lamp or open a gate. */
export interface SessionOutcome {
  /** The id of the result, under which the API has it. */
  readonly resultId: string;
  readonly verdict: 'valid' | 'invalid' | 'indeterminate' | 'aborted';
  readonly reason?: string;
  readonly message?: string;
}

/** The gateway's end of one presentation at one reader. */
export interface ReaderSession {
  /** A UUID that the agent chose. */
  readonly id: string;
  readonly agentId: string;
  /** The key that it was opened with. An agent's name can be revoked and enrolled again. */
  readonly agentPublicKey: string;
  readonly readerId: string;
  /** By the agent's clock. */
  readonly openedAt: Date;
  /** It continues the agent's trace, and `close` ends it. */
  readonly span: Span;
  readonly extendedLength: boolean;
  readonly atr?: Buffer;
  /** Set when the document is a phone. It then has no scan, and takes no batch. */
  readonly phone?: Phone;
  /** The scan that goes with this card. It travels with the first answers, once the keys have forward secrecy. */
  scan(): Scan | undefined;
  /** One round trip. Rejects with a `LinkError`. */
  exchange(batch: readonly ApduStep[], progress?: Progress): Promise<Buffer[]>;
  /**
   * Tells the agent the outcome, rejects a pending `exchange`, and forgets the keys.
   * @param lastMessage For a phone; empty if it needs none. Without one, the agent terminates the session itself.
   */
  close(outcome: SessionOutcome, lastMessage?: Buffer): Promise<void>;
}

/** What is known of a session before anything has been read. */
export interface Opening extends Pick<ReaderSession, 'id' | 'agentId' | 'readerId'> {
  readonly isPhone: boolean;
}

export interface EnrolledAgent {
  readonly id: string;
  /** As `generateIdentity` gives it. */
  readonly publicKey: string;
  readonly readerIds: readonly string[];
}

/** What a reader can do. The lists are open: a later agent may name more. */
export interface ReaderCapabilities {
  /** How it takes cards: `pcsc`, `relay`, `virtual`. */
  readonly cards?: readonly string[];
  /** Whether it carries extended-length APDUs. Absent until that is known, which may be at the first card. */
  readonly extendedLength?: boolean;
  /** What it scans: `mrz`, `can`, `qr`. */
  readonly scans?: readonly string[];
  /** How it reaches phones: `nfc`, `ble-peripheral`, `ble-central`, `wifi-aware`. */
  readonly phones?: readonly string[];
}

/** One device of a reader. */
export interface ReaderPart {
  /** As in the readers file, such as `pcsc`. */
  readonly type: string;
  readonly working: boolean;
  /** The name that the system has for it. */
  readonly device?: string;
  /** Why it does not work. */
  readonly problem?: string;
}

export interface ReaderStatus {
  readonly readerId: string;
  /** `offline` too while none of the reader's devices can take a document. */
  readonly state: 'idle' | 'card-present' | 'reading' | 'offline';
  /** These two are absent when the agent, or the reader's driver, does not tell. */
  readonly capabilities?: ReaderCapabilities;
  readonly parts?: readonly ReaderPart[];
}

export interface DroppedEvent {
  readonly cause: 'malformed' | 'not-enrolled' | 'bad-signature' | 'foreign-reader' | 'stale';
  /** As the event claimed them, where they are well-formed ids. */
  readonly agentId?: string;
  readonly readerId?: string;
}

/** What the link asks of the gateway. No callback holds up the events of another reader. */
export interface GatewayPort {
  findAgent(agentId: string): Promise<EnrolledAgent | undefined>;
  /**
   * An authentic `session.opened`. The bus can deliver one again to another gateway: the store decides who has it.
   * Resolves once the store knows of it. Until then, the bus keeps it for whichever gateway has the reader next.
   */
  onSession(session: ReaderSession): Promise<void> | void;
  /** An authentic `session.opened` that came too late to be served. It is still owed an outcome. */
  onMissed(opening: Opening): Promise<void> | void;
  onStatus(agentId: string, status: ReaderStatus): void;
  onDropped(event: DroppedEvent): void;
}
