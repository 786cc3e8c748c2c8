// Messages over GATT, ISO 18013-5 §8.3.3.1.1.4 to §8.3.3.1.1.7. Both roles frame them alike.
import { Aborted } from '../../result/aborted.js';
import type { Transport, TransportName } from './channel.js';
import type { GattLink, GattListener } from './drivers.js';
import { Inbox } from './inbox.js';
import { MessageBuffer } from './message-buffer.js';
import { deferred } from './waiting.js';

const characteristic = (digit: string): string => `0000000${digit}-a123-48ce-896b-4c76973373e6`;

/** Tables 11 and A.1: the mdoc is the GATT server. */
export const MDOC_SERVICE = {
  state: characteristic('1'),
  client2Server: characteristic('2'),
  server2Client: characteristic('3'),
  l2cap: characteristic('a'),
} as const;

/** Tables 12 and A.1: the reader is the GATT server. */
export const READER_SERVICE = {
  state: characteristic('5'),
  client2Server: characteristic('6'),
  server2Client: characteristic('7'),
  ident: characteristic('8'),
  l2cap: characteristic('b'),
} as const;

/** Table 13. */
export const BleState = { Start: 0x01, End: 0x02 } as const;

const Prefix = { Last: 0x00, More: 0x01 } as const;
const DEFAULT_MTU = 23;
const ATT_HEADER_BYTES = 3;
/** No attribute value is longer. At MTU 517 the standard's MTU - 3 is, and stacks cut it in silence. */
const MAX_ATTRIBUTE_BYTES = 512;

export function* gattChunks(message: Buffer, mtu = DEFAULT_MTU): Generator<Buffer> {
  const size = Math.min(Math.max(mtu, DEFAULT_MTU) - ATT_HEADER_BYTES, MAX_ATTRIBUTE_BYTES) - 1;
  let offset = 0;
  do {
    const part = message.subarray(offset, (offset += size));
    yield Buffer.concat([Buffer.of(offset < message.length ? Prefix.More : Prefix.Last), part]);
  } while (offset < message.length);
}

export interface GattRole {
  readonly name: TransportName;
  readonly state: string;
  readonly outgoing: string;
  readonly incoming: string;
}

/** One connection's traffic. It listens from before the connection exists, so nothing is missed. */
export class GattTraffic implements GattListener {
  readonly #inbox = new Inbox();
  readonly #message = new MessageBuffer();
  readonly #started = deferred<boolean>();
  readonly #disconnected = deferred();
  #peerHasEnded = false;

  constructor(private readonly role: GattRole) {}

  /** True when the client signals Start; false when it leaves first. */
  get started(): Promise<boolean> {
    return this.#started.promise;
  }

  onValue(uuid: string, value: Buffer): void {
    if (uuid === this.role.state) {
      this.#onState(value[0]);
    } else if (uuid === this.role.incoming && !this.#inbox.ended) {
      try {
        this.#onChunk(value);
      } catch (error) {
        this.#inbox.end(error as Aborted);
      }
    }
  }

  onDisconnect(): void {
    this.#peerHasEnded = true;
    this.#inbox.end(new Aborted('device-lost'));
    this.#started.resolve(false);
    this.#disconnected.resolve();
  }

  over(link: GattLink): Transport {
    const { name, state, outgoing } = this.role;
    // A session can be closed while its request is still going out. The chunks of two messages must not mix.
    let sending = Promise.resolve();
    const send = (message: Buffer): Promise<void> =>
      (sending = sending.then(async () => {
        for (const chunk of gattChunks(message, link.mtu())) {
          await link.send(outgoing, chunk);
        }
      }));
    return {
      name,
      exchange: (message) => this.#inbox.exchange(() => send(message)),
      finish: async (lastMessage) => {
        if (this.#peerHasEnded) {
          return;
        }
        await (lastMessage && send(lastMessage));
        await link.send(state, Buffer.of(BleState.End));
        // A value counts as sent once it is queued. Disconnecting at once would lose it.
        await this.#disconnected.promise;
      },
    };
  }

  #onState(state: number | undefined): void {
    if (state === BleState.Start) {
      this.#started.resolve(true);
    } else if (state === BleState.End) {
      this.#peerHasEnded = true;
      this.#inbox.end(new Aborted('holder-declined', 'the wallet ended the connection'));
      this.#started.resolve(true);
    }
  }

  /** A chunk may have any size. */
  #onChunk(chunk: Buffer): void {
    if (chunk[0] !== Prefix.More && chunk[0] !== Prefix.Last) {
      throw new Aborted('device-error', 'a Bluetooth chunk starts with neither 00 nor 01');
    }
    this.#message.append(chunk.subarray(1));
    if (chunk[0] === Prefix.Last) {
      this.#inbox.put(this.#message.take());
    }
  }
}
