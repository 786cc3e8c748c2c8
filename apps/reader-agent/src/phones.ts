import { within } from '#messaging';
import {
  MAX_QR_CHARACTERS,
  MdocConnection,
  type MdocRadios,
  type MdocTimeouts,
  type NfcTag,
} from '#protocols/transport';
import type { Card, ReaderDriver } from './drivers/driver.js';
import type { ReaderLimits } from './limits.js';

/** Connects one reader to one phone after another. */
export class Phones {
  private released?: Promise<void>;
  private awaitedTap?: (tag: NfcTag) => void;
  /** What lies in the NFC field, and is taken for the phone that has the session. */
  private resting?: Card;

  constructor(
    private readonly driver: ReaderDriver,
    private readonly limits: ReaderLimits,
  ) {}

  /** A code that is too long is cut, and stays too long: the gateway then says so. */
  fromQr(text: string): MdocConnection {
    return this.keep(
      MdocConnection.fromQr(text.slice(0, MAX_QR_CHARACTERS + 1), this.radios(), {
        timeouts: this.limits.phone,
        after: this.released,
      }),
    );
  }

  /**
   * `undefined` for what offers no device engagement. That is then as it was after power-on. Never rejects.
   * @param isWanted False once something else has been presented.
   */
  async fromTap(card: Card, isWanted: () => boolean): Promise<MdocConnection | undefined> {
    const { apduMs, phone } = this.limits;
    let commands = 0;
    const transmit = (apdu: Buffer): Promise<Buffer> | Buffer => {
      commands++;
      return card.transmit(apdu);
    };
    const timeouts: Partial<MdocTimeouts> = { tapMs: apduMs, ...phone };
    try {
      const tag = { extendedLength: card.extendedLength, transmit };
      const connection = await MdocConnection.fromTap(tag, this.radios(), { timeouts, after: this.released });
      if (!isWanted()) {
        connection?.close();
        return undefined;
      }
      // A single command was a SELECT that the card refused, which changes nothing.
      if (connection ?? commands === 1) {
        return connection && this.keep(connection);
      }
    } catch {
      // If the card has left or is broken, its own session will say so.
    }
    await within(
      apduMs,
      Promise.resolve().then(() => card.reset()),
      () => new Error('No reset'),
    ).catch(() => undefined);
    return undefined;
  }

  /** Whether the card is a phone that has shown a QR code, and goes on over NFC. */
  takesTap(card: Card): boolean {
    const take = this.awaitedTap;
    this.awaitedTap = undefined;
    take?.({ extendedLength: card.extendedLength, transmit: (apdu) => card.transmit(apdu) });
    return take !== undefined;
  }

  /** The card is sent nothing, unless the phone's session turns out to need NFC. */
  leaveAlone(card: Card): void {
    this.resting = card;
  }

  /** The card that was left alone, once. */
  takeResting(): Card | undefined {
    const { resting } = this;
    this.resting = undefined;
    return resting;
  }

  private keep(connection: MdocConnection): MdocConnection {
    this.released = connection.released;
    return connection;
  }

  private radios(): MdocRadios {
    const { radios } = this.driver;
    return radios ? { nfc: { awaitTap: this.awaitTap.bind(this) }, ...radios } : {};
  }

  private awaitTap(signal: AbortSignal): Promise<NfcTag> {
    return new Promise((resolve, reject) => {
      this.awaitedTap = resolve;
      signal.addEventListener('abort', () => {
        this.awaitedTap = this.awaitedTap === resolve ? undefined : this.awaitedTap;
        reject(signal.reason as Error);
      });
      const resting = this.takeResting();
      if (resting) {
        this.takesTap(resting);
      }
    });
  }
}
