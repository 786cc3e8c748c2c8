import { fromHex, toHex } from '#pki';
import { Card } from '../../iso7816/card.js';
import { localChannel } from '../../iso7816/transport.js';

/** A card that knows one conversation, and throws at the first command that is not the next of it. */
export function scriptedCard(script: { command: string; response: string }[]) {
  const left = [...script];
  const card = new Card(
    localChannel((apdu) => {
      const next = left.shift();
      if (next?.command !== toHex(apdu)) {
        throw new Error(`sent ${toHex(apdu)}, expected ${next?.command}`);
      }
      return fromHex(next.response);
    }),
  );
  return { card, left };
}

/** Hands out the given values in turn, each to a request of its own length. */
export function scriptedRandom(...values: string[]) {
  return (length: number) => {
    const next = fromHex(values.shift() ?? '');
    if (next.length !== length) {
      throw new Error(`asked for ${length} random bytes, ${next.length} are next`);
    }
    return next;
  };
}
