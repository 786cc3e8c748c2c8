import type { Certificate, Crl } from '../../x509/index.js';
import type { ListedAnchor, Place, TrustItem, TrustPolicy, TrustProblem, TrustProblemCode } from '../types.js';
import { type Root, Roots } from './roots.js';

/** Allows for a publisher who writes local time as UTC. A date further ahead would block every later issue. */
const MAX_DATE_AHEAD_MS = 24 * 3_600_000;

/** The state of one admission: what has been accepted so far may vouch for what follows. */
export class Admitter {
  readonly items: TrustItem[] = [];
  readonly problems: TrustProblem[] = [];
  readonly roots: Roots;

  constructor(
    readonly policy: TrustPolicy,
    /** The bare CA certificates of the reading: possible links. */
    readonly authorities: readonly Certificate[],
  ) {
    this.roots = new Roots(policy);
  }

  vouchesFor({ pkd }: Place): boolean {
    return this.policy.vouched === 'everything' || (this.policy.vouched === 'outside-pkd' && pkd === undefined);
  }

  /** Those of other sources, and those accepted so far. */
  anchors(items: readonly TrustItem[] = this.items): Omit<ListedAnchor, 'source'>[] {
    const own = items.flatMap(({ anchors, via }) => anchors?.map((anchor) => ({ ...anchor, via })) ?? []);
    return [...(this.policy.trusted?.anchors ?? []), ...own];
  }

  /** Anchors that are trusted on another's word give none: trust reaches one step, and no download sustains itself. */
  knownRoots(): Root[] {
    return this.anchors(this.items.filter(({ pkd }) => !pkd))
      .filter(({ via }) => via === undefined)
      .map(({ certificate, purpose, docTypes }) => ({
        certificate,
        anchor: { purpose, docTypes },
        via: [certificate.keyFingerprint],
      }));
  }

  crls(): Crl[] {
    return [...(this.policy.trusted?.crls ?? []), ...this.items.flatMap(({ crl }) => crl ?? [])];
  }

  /** Also refuses it, if it is. */
  isFutureDated(place: Place, date: Date | undefined, id?: string): boolean {
    const { at, vouched } = this.policy;
    const isAhead = date !== undefined && vouched !== 'everything' && date.getTime() > at.getTime() + MAX_DATE_AHEAD_MS;
    if (isAhead) {
      this.refuse(place, 'future-dated', `it is dated ${date.toISOString()}, which is in the future`, id);
    }
    return isAhead;
  }

  accept(place: Place, item: Omit<TrustItem, 'file' | 'pkd'>): void {
    if (this.isFutureDated(place, item.edition?.date, item.id)) {
      return;
    }
    if (item.kind === 'vical' && item.nextUpdate && item.nextUpdate < this.policy.at) {
      this.remark(place, 'stale', `its next update was due at ${item.nextUpdate.toISOString()}`);
    }
    this.items.push({ ...item, file: place.file, pkd: place.pkd !== undefined });
  }

  placeOf({ file, where, pkd }: Place): Place {
    return { file, where, pkd };
  }

  report(problem: TrustProblem): void {
    this.problems.push(problem);
  }

  refuse(place: Place, code: TrustProblemCode, message: string, id?: string): void {
    this.report({ ...this.placeOf(place), code, message, refused: true, id });
  }

  remark(place: Place, code: TrustProblemCode, message: string): void {
    this.report({ ...this.placeOf(place), code, message, refused: false });
  }
}
