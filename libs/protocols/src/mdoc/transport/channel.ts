import { Aborted } from '../../result/aborted.js';
import type { Engagement } from '../engagement/engagement.js';

export const TRANSPORT_NAMES = [
  'ble-central-client',
  'ble-peripheral-server',
  'ble-l2cap',
  'wifi-aware',
  'nfc',
] as const;

export type TransportName = (typeof TRANSPORT_NAMES)[number];

/** An mdoc, wherever it is: on a local radio, behind an agent, or in software. */
export interface FrameChannel {
  /** What carries the messages. Known once one has been exchanged. */
  readonly transport?: TransportName;
  /** One round trip. Throws `Aborted`. */
  engagement(): Promise<Engagement>;
  /** Sends a whole message and returns the mdoc's next, in one round trip. Throws `Aborted`. */
  exchange(message: Buffer): Promise<Buffer>;
  /** Lets the mdoc go, after a last message if there is one. It waits for nothing, so a result is never held up. */
  close(lastMessage?: Buffer): void;
}

/** An open connection. Its waits are bounded by its owner. */
export interface Transport {
  readonly name: TransportName;
  exchange(message: Buffer): Promise<Buffer>;
  /** Resolves when the radio can be released with nothing lost. */
  finish(lastMessage?: Buffer): Promise<void>;
}

/** A response with a portrait has some 30 kB. This is room for several documents with large photographs. */
export const MAX_MESSAGE_BYTES = 2 * 2 ** 20;

export function messageTooLarge(): Aborted {
  return new Aborted('device-error', `a message is longer than ${MAX_MESSAGE_BYTES} bytes`);
}
