import { MAX_SHORT_LE } from './apdu.js';
import type { Card } from './card.js';

/** Larger answers save little more, and outgrow the buffers of common readers. */
const MAX_EXTENDED_READ = 4096;
/** The sizes to fall back on. Issued chips have been seen to need 192 and 128. */
const SMALLER_READS = [MAX_SHORT_LE, 192, 128, 64, 32];

/** How much one READ BINARY asks for: as much as the chip allows, and less each time that it refuses. */
export class ReadSize {
  #responseLimit = MAX_SHORT_LE;
  #dataLimit = Infinity;
  #proven = 0;

  constructor(private readonly card: Card) {}

  get current(): number {
    return Math.min(this.card.responseCapacity(this.#responseLimit), this.#dataLimit);
  }

  /** Whether a read of this size needs the extended form, to leave room for secure messaging. */
  isExtended(le: number): boolean {
    return le > this.card.responseCapacity();
  }

  /** @param maxResponse The longest answer that the chip declares, status word included. */
  allowExtended(maxResponse: number): void {
    this.#responseLimit = Math.max(MAX_SHORT_LE, Math.min(maxResponse - 2, MAX_EXTENDED_READ));
  }

  /** The chip answered a read of this size. */
  accepted(le: number): void {
    this.#proven = Math.max(this.#proven, le);
  }

  hasAccepted(le: number): boolean {
    return le <= this.#proven;
  }

  /** The chip gives no more than this at a time, whatever it is asked for. */
  capAt(size: number): void {
    this.#dataLimit = Math.min(this.#dataLimit, Math.max(size, SMALLER_READS.at(-1) ?? 1));
  }

  /** The chip refused a read of this size. Returns false if there is no smaller one to try. */
  stepDown(le: number, extended: boolean): boolean {
    if (extended) {
      this.#responseLimit = MAX_SHORT_LE;
      return true;
    }
    const smaller = SMALLER_READS.find((size) => size < le);
    this.#dataLimit = Math.min(this.#dataLimit, smaller ?? Infinity);
    return smaller !== undefined;
  }
}
