// Messages over an L2CAP channel, ISO 18013-5 Annex A. The annex gives no framing: as in the second edition and in
// Multipaz, each message follows its length in four bytes.
import { Aborted } from '../../result/aborted.js';
import { psmOf } from '../engagement/methods.js';
import { MAX_MESSAGE_BYTES, type Transport, messageTooLarge } from './channel.js';
import type { L2capChannel, L2capListener } from './drivers.js';
import { Inbox } from './inbox.js';
import { MessageBuffer } from './message-buffer.js';
import { deferred } from './waiting.js';

const LENGTH_BYTES = 4;

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(LENGTH_BYTES);
  bytes.writeUInt32BE(value);
  return bytes;
}

/** The value of the L2CAP characteristic. */
export const encodePsm = uint32;

/** Big-endian, in up to four bytes. `undefined` for anything that is no PSM. */
export function parsePsm(value: Buffer | undefined): number | undefined {
  return psmOf(value && value.length > 0 && value.length <= LENGTH_BYTES ? value.readUIntBE(0, value.length) : 0);
}

export class L2capTraffic implements L2capListener {
  readonly #inbox = new Inbox();
  readonly #pending = new MessageBuffer();
  readonly #disconnected = deferred();
  /** The length of the message that is arriving; `undefined` while its length is. */
  #expected?: number;

  onData(bytes: Buffer): void {
    for (let rest = bytes; !this.#inbox.ended;) {
      const missing = (this.#expected ?? LENGTH_BYTES) - this.#pending.length;
      this.#pending.append(rest.subarray(0, missing));
      if (rest.length < missing) {
        return;
      }
      rest = rest.subarray(missing);
      this.#onPart(this.#pending.take());
    }
  }

  onDisconnect(): void {
    this.#inbox.end(new Aborted('device-lost'));
    this.#disconnected.resolve();
  }

  over(channel: L2capChannel): Transport {
    const send = (message: Buffer): Promise<void> => channel.send(Buffer.concat([uint32(message.length), message]));
    return {
      name: 'ble-l2cap',
      exchange: (message) => this.#inbox.exchange(() => send(message)),
      finish: async (lastMessage) => {
        if (lastMessage) {
          await send(lastMessage);
          await this.#disconnected.promise;
        }
      },
    };
  }

  #onPart(part: Buffer): void {
    if (this.#expected !== undefined) {
      this.#expected = undefined;
      this.#inbox.put(part);
    } else if (part.readUInt32BE() > MAX_MESSAGE_BYTES) {
      this.#inbox.end(messageTooLarge());
    } else {
      this.#expected = part.readUInt32BE();
    }
  }
}
