// One provider's block lists. Cards and lists go by small numbers, and a list is signed a minute after the one before.
import { issueBlockList, issueBlockListSigner } from '#specimens';

export const NOW = new Date(Math.floor(Date.now() / 1000) * 1000);
export const hoursFromNow = (hours) => new Date(NOW.getTime() + hours * 3_600_000);
export const provider = issueBlockListSigner(NOW);
export const [SECTOR, OTHER_SECTOR] = [0xa1, 0xb2].map((byte) => Buffer.alloc(32, byte));
export const card = (number) => Buffer.alloc(32, number);

export const complete = (list, cards, { sector = SECTOR, ...options } = {}) =>
  issueBlockList({
    signer: provider,
    at: hoursFromNow(list / 60 - 1),
    listId: Buffer.of(list),
    sectors: [{ id: sector, revoked: cards.map(card) }],
    ...options,
  });

/** The added and the removed list. Without a count they are of version 1. */
export const deltas = (base, list, [added, removed], options = {}) =>
  Object.entries({ added, removed }).map(([type, cards]) =>
    complete(list, cards, { type, baseId: Buffer.of(base), version: 'count' in options ? 2 : 1, ...options }),
  );

/** Which of the cards 1 to 9 the store revokes. */
export const revokedIn = (trust, sector = SECTOR) =>
  [1, 2, 3, 4, 5, 6, 7, 8, 9].filter((number) => trust.blockListStatus({ id: sector }, card(number), NOW) === 'listed');
