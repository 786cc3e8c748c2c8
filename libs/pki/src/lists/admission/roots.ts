// The keys that may vouch for a list or a link certificate, and how they roll over.
import { type AnchorPurpose, followLinks } from '../../trust/index.js';
import type { Certificate } from '../../x509/index.js';
import type { TrustPolicy } from '../types.js';
import { purposeOf } from './purpose.js';

/** Signatures tried in one search for links. No state has had twenty keys. */
const MAX_LINK_TRIALS = 400;
/** In all searches of one reading: anyone can sign a list, and fill it with false links. A PKD has some thirty lists. */
const MAX_TRIALS_IN_ALL = 10_000;

export interface Root {
  readonly certificate: Certificate;
  /** Absent for a pin, and for what follows from one. */
  readonly anchor?: { readonly purpose: AnchorPurpose; readonly docTypes?: readonly string[] };
  /** The keys on whose word it stands: a trusted anchor's, and those of the links from there. Absent for a pin. */
  readonly via?: readonly string[];
}

export const isValidAt = ({ notBefore, notAfter }: Certificate, at: Date): boolean => notBefore <= at && at <= notAfter;

export class Roots {
  /** Every certificate that was reached by fingerprint or by link. */
  readonly links = new Map<string, Certificate>();
  private readonly remembered: ReadonlySet<string>;
  private readonly distrusted: ReadonlySet<string>;
  private trialsLeft = MAX_TRIALS_IN_ALL;

  constructor(private readonly policy: TrustPolicy) {
    this.remembered = new Set(policy.links?.map((link) => link.fingerprint));
    this.distrusted = new Set(policy.trusted?.distrusted);
  }

  /** The pins. One that is given as a fingerprint is looked for among the candidates. */
  pinned(candidates: readonly Certificate[]): Root[] {
    return (this.policy.pins ?? []).flatMap((pin) => {
      if (typeof pin !== 'string') {
        return [{ certificate: pin }];
      }
      const certificate = [...(this.policy.links ?? []), ...candidates].find((each) => each.fingerprint === pin);
      if (certificate) {
        this.links.set(pin, certificate);
      }
      return certificate ? [{ certificate }] : [];
    });
  }

  /** The roots that are not distrusted, and each candidate that a chain of link certificates leads to from them. */
  rolledOver(roots: readonly Root[], candidates: readonly Certificate[]): Root[] {
    const reached = roots.filter(({ certificate }) => !this.distrusted.has(certificate.keyFingerprint));
    const seen = new Set(reached.map(({ certificate }) => certificate.fingerprint));
    const possible = [...(this.policy.links ?? []), ...candidates];
    const last = Math.max(this.trialsLeft - MAX_LINK_TRIALS, 0);
    // The loop also visits what it appends.
    for (const root of reached) {
      for (const link of possible) {
        if (
          !seen.has(link.fingerprint) &&
          this.mayFollow(link, root) &&
          this.trialsLeft > last &&
          this.follows(link, root)
        ) {
          seen.add(link.fingerprint);
          this.links.set(link.fingerprint, link);
          reached.push({
            ...root,
            certificate: link,
            via: root.via && [...new Set([...root.via, link.keyFingerprint])],
          });
        }
      }
    }
    return reached;
  }

  /** An expired key makes no new links, whatever date it writes into them. Those that were seen in time stay good. */
  private mayFollow(link: Certificate, { certificate: old }: Root): boolean {
    return (
      link.issuer.looseKey === old.subject.looseKey &&
      (isValidAt(old, this.policy.at) || this.remembered.has(link.fingerprint))
    );
  }

  /** One step at a time, so that each key on the way is known. */
  private follows(link: Certificate, { certificate, anchor }: Root): boolean {
    this.trialsLeft--;
    const purpose = anchor?.purpose ?? (purposeOf(certificate) === 'iaca' ? 'iaca' : 'csca');
    const { crls, distrusted } = this.policy.trusted ?? {};
    return (
      followLinks({ anchors: [{ certificate, purpose, source: 'pin' }], crls, distrusted }, [link]).anchors.length > 0
    );
  }
}
