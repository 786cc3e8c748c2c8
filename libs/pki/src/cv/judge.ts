// A verdict on CV certificates, requests, descriptions and sector keys, given the certificates that are trusted.
import { hash } from '../keys/index.js';
import type { CvCertificate } from './certificate.js';
import { type CvProblem, type CvReason, verifyCvChain } from './chain.js';
import type { CvObject } from './files.js';
import { type CvHierarchy, type CvNode, cvIdentity, resolveCvHierarchy } from './hierarchy.js';
import { type CvRequest, verifyCvRequest } from './request.js';
import type { Right, TerminalType } from './rights.js';

export interface CvFinding {
  readonly kind: Exclude<CvObject['kind'], 'private-key'>;
  readonly holderReference?: string;
  readonly verdict: 'valid' | 'invalid' | 'indeterminate';
  readonly reason?: CvReason | 'unknown-signer' | 'outer-signature-invalid' | 'hash-mismatch' | 'no-certificate';
  readonly message: string;
  /** Of a valid certificate: the references from the trusted CVCA on, and the effective authorization. */
  readonly chain?: readonly string[];
  readonly terminalType?: TerminalType;
  readonly rights?: readonly Right[];
}

const failed = (problem: CvProblem): CvFinding => ({
  kind: 'certificate',
  verdict: problem.reason === 'unknown-issuer' ? 'indeterminate' : 'invalid',
  holderReference: problem.holderReference,
  reason: problem.reason,
  message: problem.message,
});

/** Every way up to a trusted CVCA, though only the shortest through each link. The trusted one comes first. */
function pathsOf(subject: CvNode, anchors: ReadonlySet<string>): CvCertificate[][] {
  const paths: CvCertificate[][] = [];
  const reached = new Map<CvNode, CvCertificate[]>([[subject, []]]);
  for (const [{ certificate, issuers }, below] of reached) {
    const path = [certificate, ...below];
    if (anchors.has(cvIdentity(certificate))) {
      paths.push(path);
    } else {
      issuers.filter((issuer) => !reached.has(issuer)).forEach((issuer) => reached.set(issuer, path));
    }
  }
  return paths;
}

function judgeCertificate(node: CvNode, anchors: ReadonlySet<string>, at: Date): CvFinding {
  const { holderReference } = node.certificate;
  const findings = pathsOf(node, anchors).map((path): CvFinding => {
    const [anchor = node.certificate, ...rest] = path;
    const result = verifyCvChain(anchor, rest, { at });
    if (!result.valid) {
      return { ...failed(result), holderReference };
    }
    const { terminalType, rights } = result.authorization;
    const chain = path.map((certificate) => certificate.holderReference);
    const message = `${holderReference} is valid under ${anchor.holderReference}`;
    return { kind: 'certificate', holderReference, verdict: 'valid', message, chain, terminalType, rights };
  });
  const message = `${holderReference} does not lead to a trusted CVCA`;
  return (
    findings.find(({ verdict }) => verdict === 'valid') ??
    findings[0] ??
    failed({ reason: 'unknown-issuer', holderReference, message })
  );
}

function judgeRequest(request: CvRequest, known: readonly CvCertificate[]): CvFinding {
  const { inner, outer } = verifyCvRequest(request, known);
  const about = { kind: 'request', holderReference: request.holderReference } as const;
  const start = `The request for ${request.holderReference}`;
  const signer = request.outer?.authorityReference ?? '';
  if (inner === 'invalid') {
    return {
      ...about,
      verdict: 'invalid',
      reason: 'signature-invalid',
      message: `${start} is not signed by its own key`,
    };
  }
  if (outer === 'invalid') {
    const message = `${start} has an outer signature that ${signer} did not make`;
    return { ...about, verdict: 'invalid', reason: 'outer-signature-invalid', message };
  }
  if (outer === 'unknown-signer') {
    const message = `${start} has an outer signature of ${signer}, whose certificate is not here`;
    return { ...about, verdict: 'indeterminate', reason: 'unknown-signer', message };
  }
  return { ...about, verdict: 'valid', message: `${start} is signed by its own key${signer && ` and by ${signer}`}` };
}

function judgeHash(kind: 'description' | 'sector-key', der: Buffer, { nodes }: CvHierarchy): CvFinding {
  const name = kind === 'description' ? 'The description' : 'The sector key';
  const hashesIn = ({ certificate }: CvNode): readonly (Buffer | undefined)[] =>
    kind === 'description' ? [certificate.descriptionHash] : certificate.sectorHashes;
  const terminals = nodes.filter(({ certificate }) => certificate.chat.role === 'terminal');
  const holderReference = terminals.find((node) =>
    node.issuers.some(({ certificate: dv }) =>
      hashesIn(node).some((digest) => digest?.equals(hash(dv.publicKey.algorithm.hash, der))),
    ),
  )?.certificate.holderReference;
  if (holderReference !== undefined) {
    return { kind, holderReference, verdict: 'valid', message: `${name} has the hash that ${holderReference} holds` };
  }
  return terminals.length > 0
    ? {
        kind,
        verdict: 'invalid',
        reason: 'hash-mismatch',
        message: `${name} is not that of a terminal certificate here`,
      }
    : { kind, verdict: 'indeterminate', reason: 'no-certificate', message: `${name} needs its terminal's chain` };
}

/**
 * The CVCA certificates of `trusted` are the anchors. A certificate that has issued another of `objects` is judged
 * only as part of that one's chain, in which a link may have expired. Private keys are passed over.
 */
export function judgeCvObjects(objects: readonly CvObject[], trusted: readonly CvCertificate[], at: Date): CvFinding[] {
  const given = objects.flatMap((object) => (object.kind === 'certificate' ? [object.certificate] : []));
  const hierarchy = resolveCvHierarchy([...given, ...trusted]);
  const anchors = new Set(trusted.filter(({ chat }) => chat.role === 'cvca').map(cvIdentity));
  const identities = new Set(given.map(cvIdentity));
  const isGiven = ({ certificate }: { certificate: CvCertificate }): boolean => identities.has(cvIdentity(certificate));
  const subjects = hierarchy.nodes.filter(isGiven);
  // Only one that is itself under an anchor is passed over, so that a ring of links cannot excuse itself.
  const issuers = new Set(subjects.flatMap((node) => node.issuers).filter((node) => pathsOf(node, anchors).length > 0));
  const leaves = subjects.filter((node) => !issuers.has(node));
  const certificates = hierarchy.nodes.map(({ certificate }) => certificate);
  const signers = [...certificates, ...trusted, ...given];
  return [
    ...hierarchy.rejected.filter(isGiven).map(({ problem }) => failed(problem)),
    ...(leaves.length > 0 ? leaves : subjects).map((node) => judgeCertificate(node, anchors, at)),
    ...objects.flatMap((object) => {
      if (object.kind === 'request') {
        return judgeRequest(object.request, signers);
      }
      const isHashed = object.kind === 'description' || object.kind === 'sector-key';
      return isHashed ? judgeHash(object.kind, object.der, hierarchy) : [];
    }),
  ];
}
