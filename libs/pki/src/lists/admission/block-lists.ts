// Whether block lists count, and what each sector's then is.
import { BLOCK_LIST_SIGNER, DEFAULT_BLOCK_LIST_AGE_MS, type BlockList, isCurrentBlockList } from '../../trust/index.js';
import { type SignedPart, succeedBlockList } from '../block-list-succession.js';
import type { BlockListFile, Place } from '../types.js';
import type { Admitter } from './admitter.js';
import { standing } from './lists.js';
import { checkListSignature } from './signature.js';

type Placed = BlockListFile & Place;

const itemId = (sectorId: string): string => `block-list:${sectorId}`;

/** No anchor vouches for a block list: its signer belongs to the terminal's provider, and not to a state. */
function verified(admitter: Admitter, list: Placed): SignedPart[] {
  const { roots } = admitter;
  const { certificates } = list.signedData;
  const pinned = roots.pinned(certificates);
  const signedData = { ...list.signedData, certificates: [...certificates, ...pinned.map((pin) => pin.certificate)] };
  const { signer, failure, edition } = checkListSignature({ ...list, signedData });
  if (signer === undefined || failure !== undefined) {
    admitter.refuse(list, 'bad-signature', `the block list's signature is bad: ${failure ?? ''}`);
    return [];
  }
  if (!admitter.vouchesFor(list)) {
    const outcome = standing(admitter, { profile: BLOCK_LIST_SIGNER }, signer, roots.rolledOver(pinned, certificates));
    if ('objection' in outcome) {
      admitter.refuse(list, 'untrusted-signer', `the block list's signer is not pinned. ${outcome.objection}`);
      return [];
    }
  }
  return admitter.isFutureDated(list, edition?.date) ? [] : [{ ...list, issuedAt: edition?.date }];
}

function accept(admitter: Admitter, place: Place, list: BlockList): void {
  const { at, maxAgeMs = DEFAULT_BLOCK_LIST_AGE_MS } = admitter.policy;
  const { sectorId, issuedAt } = list;
  const staleAt = issuedAt && new Date(issuedAt.getTime() + maxAgeMs);
  const blockList = { ...list, staleAt };
  if (!isCurrentBlockList(blockList, at)) {
    const age = issuedAt ? `is of ${issuedAt.toISOString()}` : 'has no signing time';
    admitter.remark(place, 'stale', `the block list of sector ${sectorId} ${age}: it revokes, but clears no card`);
  }
  const edition = issuedAt && { date: issuedAt };
  admitter.accept(place, { id: itemId(sectorId), kind: 'block-list', edition, nextUpdate: staleAt, blockList });
}

export function admitBlockLists(admitter: Admitter, lists: readonly Placed[]): void {
  const parts = lists.flatMap((list) => verified(admitter, list));
  for (const sectorId of new Set(parts.flatMap(({ sectors }) => [...sectors.keys()]))) {
    const held = admitter.policy.blockLists?.find((list) => list.sectorId === sectorId);
    const { list, objections } = succeedBlockList(sectorId, held, parts);
    for (const { place, ...objection } of objections) {
      admitter.report({ ...admitter.placeOf(place), ...objection, id: itemId(sectorId) });
    }
    if (list) {
      // No file is named, so that the same list under a new file name makes no new snapshot.
      accept(admitter, { file: '', where: '' }, list);
    }
  }
  for (const part of parts.filter(({ part, sectors }) => part === 'complete' && sectors.size === 0)) {
    admitter.refuse(part, 'empty', 'the block list names no sector');
  }
}
