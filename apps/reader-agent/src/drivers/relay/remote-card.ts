import type { Card } from '../driver.js';
import type { Message } from './messages.js';
import type { Requests } from './requests.js';

/** One stay of a card, or of a phone, in the client's NFC field. */
export class RemoteCard implements Card {
  readonly number: number;
  readonly extendedLength: boolean;
  readonly atr?: Buffer;
  /** Aborted by a reset, and for good when the card leaves. */
  private power = new AbortController();
  private present = true;

  constructor(
    { card, extendedLength = false, atr }: Message<'card'>,
    private readonly requests: Requests,
  ) {
    this.number = card;
    this.extendedLength = extendedLength;
    this.atr = atr?.length ? atr : undefined;
  }

  async transmit(apdu: Buffer): Promise<Buffer> {
    const request = { type: 'transmit', card: this.number, data: apdu.toString('hex') } as const;
    const { data } = await this.requests.ask(request, this.power.signal);
    if (!data || data.length < 2) {
      throw new Error('The answer has no status word');
    }
    return data;
  }

  async reset(): Promise<void> {
    if (this.present) {
      this.power.abort();
      this.power = new AbortController();
    }
    await this.requests.ask({ type: 'reset', card: this.number }, this.power.signal);
  }

  left(): void {
    this.present = false;
    this.power.abort();
  }
}
