// Link certificates: an authority's old key vouches for its new one (ICAO 9303-12; ISO/IEC 18013-5 B.1.3).
import { type Certificate, isSelfSigned } from '../x509/index.js';
import { ExtensionOid } from '../x509/extensions.js';
import { stateOf } from '../x509/name.js';
import { crlsOfAnchor } from './anchor-crls.js';
import { Multimap } from './multimap.js';
import { checkExtensions } from './path-rules.js';
import { TrustIndex } from './trust-index.js';
import type { Anchor, CertificateWarning, TrustMaterial } from './types.js';

export interface FollowedLinks {
  /** The further anchors. Each has the purpose, document types and source of the anchor that proved it. */
  readonly anchors: readonly Anchor[];
  readonly warnings: readonly CertificateWarning[];
}

/** An authority hands on its own jurisdiction, and no wider one. */
function staysAtHome({ subject }: Certificate, { certificate, purpose }: Anchor): boolean {
  const state = purpose === 'iaca' ? stateOf(certificate.subject) : undefined;
  return subject.country === certificate.subject.country && (state === undefined || stateOf(subject) === state);
}

function isLinkFrom(index: TrustIndex, link: Certificate, old: Anchor): boolean {
  return (
    link.notBefore <= old.certificate.notAfter &&
    index.verifies(link, old.certificate) &&
    !crlsOfAnchor(index, old).some(({ crl }) => crl.find(link.serialNumber))
  );
}

/** A link makes an anchor that stands alone, so a constraint on either end would be lost on the way. */
function isConstrained({ extensions }: Certificate): boolean {
  return extensions.all.some(
    ({ oid }) => oid === ExtensionOid.nameConstraints || oid === ExtensionOid.policyConstraints,
  );
}

/** Several states' links say `cA` false, but all give keyCertSign. No signer's certificate has either. */
function certifiesAuthority(certificate: Certificate): boolean {
  const { keyUsage, basicConstraints } = certificate.extensions;
  return (keyUsage?.includes('keyCertSign') ?? basicConstraints?.ca === true) && !checkExtensions(certificate, '');
}

/** A link may end with the old root, or have a name of its own. The new root has the link's key, and lasts longer. */
function isRootOf(root: Certificate, { certificate: link }: Anchor): boolean {
  return root.keyFingerprint === link.keyFingerprint && isSelfSigned(root);
}

function nameChangeWarnings(
  { subject, extensions, keyFingerprint }: Certificate,
  { certificate, purpose }: Anchor,
): CertificateWarning[] {
  const announced = purpose === 'csca' ? extensions.nameChange : extensions.subjectAltName?.names.length;
  if (announced || keyFingerprint === certificate.keyFingerprint || subject.looseKey === certificate.subject.looseKey) {
    return [];
  }
  const message = `The link from ${certificate.subject.text} to ${subject.text} does not announce the change of name`;
  return [{ code: 'unannounced-name-change', message }];
}

/** Finds the candidates that an authority may prove. Spanish and Hungarian links misname their issuer. */
function indexCandidates(candidates: readonly Certificate[]): (authority: Certificate) => Set<Certificate> {
  const index = new Multimap<Certificate>();
  for (const candidate of candidates) {
    index.add(candidate.issuer.looseKey, candidate);
    index.add(candidate.extensions.authorityKeyId?.toString('hex'), candidate);
    index.add(candidate.keyFingerprint, candidate);
  }
  return ({ subject, extensions, keyFingerprint }) =>
    new Set(
      [subject.looseKey, extensions.subjectKeyId?.toString('hex'), keyFingerprint].flatMap((key) => index.get(key)),
    );
}

/**
 * The candidates that the material's CSCA and IACA anchors prove, directly or through one another: link certificates,
 * and the self-signed roots of the keys that those certify. No clock is read: a link that has expired still proves its
 * key, and each anchor's own validity is judged when it is used.
 */
export function followLinks(material: TrustMaterial, candidates: readonly Certificate[]): FollowedLinks {
  const index = new TrustIndex(material);
  const isFree = (certificate: Certificate): boolean => !isConstrained(certificate) && !index.isDistrusted(certificate);
  const issuedBy = indexCandidates(candidates.filter((link) => certifiesAuthority(link) && isFree(link)));
  const identity = (certificate: Certificate, { purpose, docTypes }: Anchor): string =>
    JSON.stringify([certificate.fingerprint, purpose, docTypes]);
  const known = new Set(material.anchors.map((anchor) => identity(anchor.certificate, anchor)));
  const queue = material.anchors.filter(
    ({ purpose, certificate }) => (purpose === 'csca' || purpose === 'iaca') && isFree(certificate),
  );
  const given = queue.length;
  const warnings: CertificateWarning[] = [];
  // The loop also visits what it appends. A candidate is taken once, so a cycle of links ends.
  for (const old of queue) {
    for (const certificate of issuedBy(old.certificate)) {
      const id = identity(certificate, old);
      if (
        !known.has(id) &&
        staysAtHome(certificate, old) &&
        (isRootOf(certificate, old) || isLinkFrom(index, certificate, old))
      ) {
        known.add(id);
        const anchor = { ...old, certificate };
        queue.push(anchor);
        // Its CRLs may revoke the next link.
        index.add(anchor);
        warnings.push(...nameChangeWarnings(certificate, old));
      }
    }
  }
  return { anchors: queue.slice(given), warnings };
}
