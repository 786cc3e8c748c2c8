// Who issued whom, in a heap of CV certificates of any number of CVCAs.
import type { CvCertificate } from './certificate.js';
import { type CvProblem, cvProblem, isSelfSigned, verifyCvCertificate } from './chain.js';

export interface CvNode {
  /** With its inherited domain parameters. */
  readonly certificate: CvCertificate;
  /** Each certificate of the key that signed it. A root has none. */
  readonly issuers: CvNode[];
}

export interface CvHierarchy {
  readonly nodes: readonly CvNode[];
  readonly rejected: readonly { readonly certificate: CvCertificate; readonly problem: CvProblem }[];
}

export const cvIdentity = ({ der }: { readonly der: Buffer }): string => der.toString('latin1');

const verdicts = new WeakMap<CvCertificate, WeakMap<CvCertificate, CvCertificate | CvProblem>>();

/** A folder gains certificates every day. When it is read again, only the new ones cost a signature. */
function verifyOnce(certificate: CvCertificate, issuer: CvCertificate): CvCertificate | CvProblem {
  const byIssuer = verdicts.get(certificate) ?? new WeakMap<CvCertificate, CvCertificate | CvProblem>();
  const verdict = byIssuer.get(issuer) ?? verifyCvCertificate(certificate, issuer);
  verdicts.set(certificate, byIssuer.set(issuer, verdict));
  return verdict;
}

class Builder {
  readonly nodes = new Map<CvCertificate, CvNode>();
  readonly problems = new Map<CvCertificate, CvProblem>();
  private readonly issuedBy = new Map<string, CvCertificate[]>();

  constructor(certificates: readonly CvCertificate[]) {
    for (const certificate of certificates.filter((each) => !isSelfSigned(each))) {
      const siblings = this.issuedBy.get(certificate.authorityReference) ?? [];
      siblings.push(certificate);
      this.issuedBy.set(certificate.authorityReference, siblings);
    }
  }

  /** Takes a root, and all that verifies below it. */
  grow(root: CvCertificate): void {
    const first: CvNode = { certificate: root, issuers: [] };
    this.nodes.set(root, first);
    const queue = [first];
    for (const issuer of queue) {
      for (const child of this.issuedBy.get(issuer.certificate.holderReference) ?? []) {
        const verified = verifyOnce(child, issuer.certificate);
        const known = this.nodes.get(child);
        if ('reason' in verified) {
          this.problems.set(child, verified);
        } else if (known) {
          known.issuers.push(issuer);
        } else {
          const node = { certificate: verified, issuers: [issuer] };
          this.nodes.set(child, node);
          queue.push(node);
        }
      }
    }
  }
}

function unplaced(certificate: CvCertificate): CvProblem {
  const { authorityReference, publicKey } = certificate;
  return publicKey.problem !== undefined && !publicKey.inherits
    ? cvProblem(certificate, 'key-unusable', `has a key that cannot be used: ${publicKey.problem}`)
    : cvProblem(certificate, 'unknown-issuer', `needs a valid certificate of its issuer, ${authorityReference}`);
}

/**
 * Dates play no part. A root is a self-signed CVCA certificate, or a link whose predecessor is not there: a chip that
 * trusts the predecessor can verify that link, although we cannot.
 */
export function resolveCvHierarchy(heap: readonly CvCertificate[]): CvHierarchy {
  const certificates = [...new Map(heap.map((certificate) => [cvIdentity(certificate), certificate])).values()];
  const builder = new Builder(certificates);
  const { nodes, problems } = builder;
  const cvcas = certificates.filter(({ chat, publicKey }) => chat.role === 'cvca' && publicKey.key);
  for (const root of cvcas.filter(isSelfSigned)) {
    const verified = verifyOnce(root, root);
    if ('reason' in verified) {
      problems.set(root, verified);
    } else {
      builder.grow(root);
    }
  }
  for (const link of cvcas.toSorted((a, b) => a.effectiveDate.getTime() - b.effectiveDate.getTime())) {
    const isOpen = (each: CvCertificate): boolean => !nodes.has(each) && !problems.has(each);
    if (isOpen(link) && !cvcas.some((each) => each.holderReference === link.authorityReference && isOpen(each))) {
      builder.grow(link);
    }
  }
  const rejected = certificates
    .filter((certificate) => !nodes.has(certificate))
    .map((certificate) => ({ certificate, problem: problems.get(certificate) ?? unplaced(certificate) }));
  return { nodes: [...nodes.values()], rejected };
}

/**
 * For each trust point from which one of these certificates of a CVCA key can be reached: the fewest links that lead
 * there, oldest first.
 */
export function linksByTrustPoint(cvcas: readonly CvNode[]): Map<string, readonly CvCertificate[]> {
  const paths = new Map<string, readonly CvCertificate[]>(cvcas.map((node) => [node.certificate.holderReference, []]));
  const reached = new Map<CvNode, readonly CvCertificate[]>(cvcas.map((node) => [node, []]));
  for (const [{ certificate, issuers }, later] of reached) {
    const links = [certificate, ...later];
    if (!paths.has(certificate.authorityReference)) {
      paths.set(certificate.authorityReference, links);
    }
    issuers.filter((issuer) => !reached.has(issuer)).forEach((issuer) => reached.set(issuer, links));
  }
  return paths;
}
