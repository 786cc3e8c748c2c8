import { MAX_MESSAGE_BYTES, messageTooLarge } from './channel.js';

/** Gathers the pieces of one message. They are copied, so a driver can reuse its buffers, and tiny ones cost little. */
export class MessageBuffer {
  #bytes = Buffer.alloc(0);
  #length = 0;

  /** @param overhead The bytes of framing that come with the message. */
  constructor(private readonly overhead = 0) {}

  get length(): number {
    return this.#length;
  }

  /** Throws `Aborted` past the limit. */
  append(piece: Buffer): void {
    const length = this.#length + piece.length;
    if (length > MAX_MESSAGE_BYTES + this.overhead) {
      throw messageTooLarge();
    }
    if (length > this.#bytes.length) {
      this.#bytes = Buffer.concat([this.#bytes], 2 * length);
    }
    piece.copy(this.#bytes, this.#length);
    this.#length = length;
  }

  /** Gives what was gathered, and starts again. */
  take(): Buffer {
    const message = this.#bytes.subarray(0, this.#length);
    this.#bytes = Buffer.alloc(0);
    this.#length = 0;
    return message;
  }
}
