import type { Card } from '../driver.js';
import type { ExtendedLength } from './extended-length.js';
import { type Connection, PcscError } from './pcsc.js';
import { WRONG_LENGTH, isContactless, isExtended, transmitT0 } from './t0.js';

/** How drivers refuse an APDU that is too long for their reader. */
const TOO_LONG = ['InsufficientBuffer', 'NotTransacted', 'InvalidParameter', 'InvalidValue'];

/**
 * One stay of one card. Its first failure ends it: a service that has missed a quick swap would hand the next command
 * on the same connection to the next traveller's card.
 */
export class PcscCard implements Card {
  readonly atr: Buffer;
  readonly extendedLength: boolean;
  private readonly t0: boolean;
  private refusesExtended: boolean;
  private ended = false;
  private released?: Promise<void>;

  constructor(
    private readonly connection: Connection,
    private readonly extended: ExtendedLength,
    private readonly onLost: () => void,
  ) {
    extended.connected(connection);
    this.atr = connection.atr;
    this.t0 = connection.protocol === 'T=0' && !isContactless(this.atr);
    this.extendedLength = !this.t0 && extended.known === true;
    this.refusesExtended = !this.extendedLength;
  }

  transmit(apdu: Buffer): Promise<Buffer> {
    return this.orLost(() => {
      if (isExtended(apdu)) {
        return this.refusesExtended ? Promise.resolve(WRONG_LENGTH) : this.sendExtended(apdu);
      }
      return this.t0 ? transmitT0(this.send.bind(this), apdu) : this.send(apdu);
    });
  }

  reset(): Promise<void> {
    return this.orLost(() => this.connection.reset());
  }

  /** Nothing more is sent. Never rejects. */
  release(): Promise<void> {
    this.ended = true;
    return (this.released ??= this.connection.release().catch(() => undefined));
  }

  private async send(command: Buffer): Promise<Buffer> {
    this.throwIfEnded();
    const answer = await this.connection.transmit(command);
    // A card that is pulled during a command can give an empty answer and no error.
    if (answer.length < 2) {
      throw new PcscError('RemovedCard');
    }
    return answer;
  }

  /** A refusal by the reader is made to look like one by the chip, after which a gateway goes on with short APDUs. */
  private async sendExtended(apdu: Buffer): Promise<Buffer> {
    try {
      const answer = await this.send(apdu);
      if (answer.length > 2) {
        this.extended.carried();
      }
      return answer;
    } catch (error) {
      if (!this.extended.inDoubt || !(error instanceof PcscError && TOO_LONG.includes(error.code))) {
        throw error;
      }
      this.throwIfEnded();
      // It fails if the card has left, and leaves no session open if the card is another.
      await this.connection.reset();
      this.extended.failed();
      this.refusesExtended = true;
      return WRONG_LENGTH;
    }
  }

  private async orLost<T>(operation: () => Promise<T>): Promise<T> {
    this.throwIfEnded();
    try {
      return await operation();
    } catch (error) {
      if (!this.ended) {
        this.ended = true;
        this.onLost();
      }
      throw error;
    }
  }

  private throwIfEnded(): void {
    if (this.ended) {
      throw new PcscError('RemovedCard');
    }
  }
}
