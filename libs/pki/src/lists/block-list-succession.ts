// What one sector's block list becomes, given verified complete lists and deltas. List ids are opaque, so order comes
// from the bases of deltas, the ids already passed, and the signing times.
import { type BlockList, IdSet } from '../trust/index.js';
import type { BlockListFile, Place, TrustProblemCode } from './types.js';

/** Ten days of hourly lists. One from before those is told by its date. */
const MAX_FORMER_IDS = 256;

export type SignedPart = BlockListFile & Place & { readonly issuedAt: Date | undefined };

export interface Objection {
  readonly place: Place;
  readonly code: TrustProblemCode;
  readonly message: string;
  readonly refused: boolean;
}

type Position = Pick<BlockList, 'listId' | 'issuedAt'>;
type Cause = Pick<Objection, 'code' | 'message'>;

const timeOf = ({ issuedAt }: Position): number => issuedAt?.getTime() ?? 0;
const newestFirst = (a: Position, b: Position): number => timeOf(b) - timeOf(a);
const latestDate = (...positions: readonly Position[]): Date | undefined =>
  positions.toSorted(newestFirst)[0]?.issuedAt;
const isKnown = (list: BlockList, listId: string): boolean => list.listId === listId || list.formerIds.includes(listId);

/** The same list signed again is later too: that is how a provider keeps an unchanged one current. */
function isLater(next: Position, list: BlockList): boolean {
  return next.listId === list.listId
    ? timeOf(next) > timeOf(list)
    : !isKnown(list, next.listId) && timeOf(next) >= timeOf(list);
}

/** Whether a part has nothing to add to the list. A delta on the list itself always has, whatever its date. */
function isPassed(part: SignedPart, list: BlockList): boolean {
  return isKnown(list, part.listId) || (part.baseId !== list.listId && !isLater(part, list));
}

function replacing(old: BlockList, next: Omit<BlockList, 'staleAt'>): BlockList {
  const former = new Set([...next.formerIds, old.listId, ...old.formerIds]);
  former.delete(next.listId);
  return { ...next, formerIds: [...former].slice(0, MAX_FORMER_IDS) };
}

class Succession {
  /** Why a part that was tried could not be used. */
  readonly #faults = new Map<SignedPart, Cause>();
  /** Those that name the sector, the newest first. */
  readonly #parts: readonly SignedPart[];

  constructor(
    private readonly sectorId: string,
    private readonly all: readonly SignedPart[],
  ) {
    this.#parts = all.filter(({ sectors }) => sectors.has(sectorId)).sort(newestFirst);
  }

  /** A complete list is indexed only if it leads somewhere new, as that takes seconds. */
  latest(held: BlockList | undefined): BlockList | undefined {
    let current = held && this.#advanced(held);
    for (const complete of this.#parts.filter(({ part }) => part === 'complete')) {
      const base = !current || isLater(this.#endOf(complete), current) ? this.#built(complete) : undefined;
      const next = base && this.#advanced(base);
      if (next && (!current || isLater(next, current))) {
        current = current ? replacing(current, next) : next;
      }
    }
    return current;
  }

  /** Whether the reading shows the list to be the provider's present one. */
  confirms({ listId }: BlockList): boolean {
    return this.#parts.some((part) => part.listId === listId && !this.#faults.has(part));
  }

  objections(current: BlockList | undefined): Objection[] {
    const confirmed = current !== undefined && this.confirms(current);
    return this.#parts.flatMap((part): Objection[] => {
      const fault = this.#faults.get(part);
      if (current && isKnown(current, part.listId) && confirmed && !fault) {
        return [];
      }
      const isBehind = current !== undefined && isPassed(part, current);
      const cause = fault ?? (isBehind ? this.#older(part, current, confirmed) : this.#wrongBase(part, current));
      return [{ ...cause, place: part, refused: !(isBehind && confirmed) }];
    });
  }

  #older({ listId }: SignedPart, current: BlockList, confirmed: boolean): Cause {
    const message = `the block list ${listId} of sector ${this.sectorId} is older than ${current.listId}`;
    return { code: confirmed ? 'superseded' : 'older', message };
  }

  #wrongBase({ baseId = '' }: SignedPart, current: BlockList | undefined): Cause {
    const held = current ? `the list ${current.listId}` : 'no list';
    const message = `the delta is for the block list ${baseId}, but sector ${this.sectorId} has ${held}`;
    return { code: 'wrong-base', message: `${message}: the complete list is needed` };
  }

  /** The deltas that lead on from a list, one for each step. No step leads back. */
  *#steps(listId: string, passed: readonly string[] = []): Generator<SignedPart> {
    const seen = new Set([listId, ...passed]);
    const from = (base: string): SignedPart | undefined =>
      this.#parts.find((part) => part.baseId === base && !seen.has(part.listId));
    for (let step = from(listId); step; step = from(step.listId)) {
      seen.add(step.listId);
      yield step;
    }
  }

  #endOf(complete: SignedPart): Position {
    const steps = [...this.#steps(complete.listId)];
    return { listId: (steps.at(-1) ?? complete).listId, issuedAt: latestDate(complete, ...steps) };
  }

  #idsOf(part: SignedPart | undefined): IdSet {
    return IdSet.of(part?.sectors.get(this.sectorId) ?? []);
  }

  #built(complete: SignedPart): BlockList | undefined {
    const { listId, issuedAt } = complete;
    const ids = this.#idsOf(complete);
    return this.#counts([complete], ids)
      ? { sectorId: this.sectorId, listId, formerIds: [], ids, issuedAt }
      : undefined;
  }

  #advanced(start: BlockList): BlockList {
    let list = start;
    for (const step of this.#steps(start.listId, start.formerIds)) {
      const next = this.#applied(list, step);
      if (next === undefined) {
        break;
      }
      list = next;
    }
    return list;
  }

  #applied(list: BlockList, step: SignedPart): BlockList | undefined {
    const isPair = ({ baseId, listId }: SignedPart): boolean => baseId === step.baseId && listId === step.listId;
    const halves = this.#parts.filter(isPair);
    const [added, removed] = ['added', 'removed'].map((name) => halves.find(({ part }) => part === name));
    // Without a count, nothing else would show that a half was held back, or swapped for another sector's.
    const isWhole = added !== undefined && this.all.some((each) => isPair(each) && each.part === 'removed');
    if (!isWhole && halves.every(({ count }) => count === undefined)) {
      const message = `the block list ${step.listId} of sector ${this.sectorId} lacks its ${added ? 'removed' : 'added'} delta`;
      this.#blame(halves, { code: 'incomplete-delta', message });
      return undefined;
    }
    // An id that is in both stays revoked.
    const ids = list.ids.without(this.#idsOf(removed)).union(this.#idsOf(added));
    const next = { ...list, listId: step.listId, ids, issuedAt: latestDate(list, ...halves) };
    return this.#counts(halves, ids) ? replacing(list, next) : undefined;
  }

  #counts(parts: readonly SignedPart[], { size }: IdSet): boolean {
    const wrong = parts.find(({ count }) => count !== undefined && count !== size);
    if (wrong) {
      const need = wrong.part === 'complete' ? '' : ': both deltas, or the complete list, are needed';
      const has = `would have ${size} entries, but announces ${wrong.count ?? 0}`;
      const message = `the block list ${wrong.listId} of sector ${this.sectorId} ${has}${need}`;
      this.#blame(parts, { code: 'wrong-count', message });
    }
    return wrong === undefined;
  }

  #blame(parts: readonly SignedPart[], cause: Cause): void {
    for (const part of parts) {
      this.#faults.set(part, cause);
    }
  }
}

/** `list` is absent if the parts neither replace the held list nor confirm it. */
export function succeedBlockList(
  sectorId: string,
  held: BlockList | undefined,
  parts: readonly SignedPart[],
): { list: BlockList | undefined; objections: Objection[] } {
  const succession = new Succession(sectorId, parts);
  const current = succession.latest(held);
  return {
    list: current && succession.confirms(current) ? current : undefined,
    objections: succession.objections(current),
  };
}
