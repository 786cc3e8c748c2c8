// A card in software on vpcd, the virtual reader of the vsmartcard project, where every PC/SC program finds it.
// One connection is one card. Each message, both ways, follows two bytes of length.
import { once } from 'node:events';
import { connect } from 'node:net';

export interface VpcdCard {
  /** By default, that of a contactless card with no historical bytes. */
  readonly atr?: Buffer;
  /** If it throws, the card leaves the reader. */
  transmit(apdu: Buffer): Buffer | Promise<Buffer>;
  reset?(): void | Promise<void>;
}

export interface InsertedCard {
  /** Resolves when the card has left, or vpcd has gone. */
  readonly removed: Promise<void>;
  remove(): void;
}

const FIRST_SLOT_PORT = 35_963;
const CONTACTLESS_ATR = Buffer.from('3B80800101', 'hex');
/** It is also how vpcd asks whether the card is there, at any time. The other controls are power off, on, and reset. */
const GET_ATR = 4;

async function* messagesOf(stream: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let held = Buffer.alloc(0);
  for await (const chunk of stream) {
    held = Buffer.concat([held, chunk]);
    while (held.length >= 2 && held.length >= 2 + held.readUInt16BE()) {
      const end = 2 + held.readUInt16BE();
      yield held.subarray(2, end);
      held = held.subarray(end);
    }
  }
}

async function answer(card: VpcdCard, message: Buffer): Promise<Buffer | undefined> {
  if (message.length > 1) {
    return card.transmit(message);
  }
  if (message[0] === GET_ATR) {
    return card.atr ?? CONTACTLESS_ATR;
  }
  await card.reset?.();
  return undefined;
}

/**
 * Lays the card on a slot of the vpcd on this machine. Rejects if none listens.
 *
 * @example
 * const inserted = await insertIntoVpcd(issuePassport(createSpecimenPki()).chip());
 * inserted.remove();
 */
export async function insertIntoVpcd(card: VpcdCard, { port = FIRST_SLOT_PORT } = {}): Promise<InsertedCard> {
  const socket = connect({ host: '127.0.0.1', port, noDelay: true });
  await once(socket, 'connect');
  const serve = async (): Promise<void> => {
    for await (const message of messagesOf(socket)) {
      const reply = await answer(card, message);
      if (reply) {
        const length = Buffer.alloc(2);
        length.writeUInt16BE(reply.length);
        socket.write(Buffer.concat([length, reply]));
      }
    }
  };
  const remove = (): void => void socket.destroy();
  serve().then(remove, remove);
  const removed = new Promise<void>((resolve) => {
    socket.once('close', () => {
      resolve();
    });
  });
  return { removed, remove };
}
