// Which CRLs speak for an anchor's certificates.
import type { Certificate, Crl, Name } from '../x509/index.js';
import type { TrustIndex } from './trust-index.js';
import type { Anchor } from './types.js';

/** A CRL whose signature verifies under `signer`. */
export interface VerifiedCrl {
  readonly crl: Crl;
  readonly signer: Certificate;
  /** The key is older than the issuer's: it may revoke, but need not know of its successor's certificates. */
  readonly retired?: boolean;
}

function signersOf(index: TrustIndex, signed: Crl | Certificate, keyId: Buffer | undefined): Certificate[] {
  const signers: Certificate[] = [];
  for (const { certificate } of index.issuersOf('csca', signed.issuer, keyId)) {
    const fits = signers[0]
      ? signers[0].keyFingerprint === certificate.keyFingerprint
      : index.verifies(signed, certificate);
    if (fits && certificate.subject.looseKey === signed.issuer.looseKey && !index.isDistrusted(certificate)) {
      signers.push(certificate);
    }
  }
  return signers;
}

/** The certificate of every CSCA anchor with this one's key: its root, its link, a re-issue under a new name. */
function twinsOf(index: TrustIndex, csca: Certificate): Certificate[] {
  return Array.from(
    index.issuersOf('csca', csca.subject, csca.extensions.subjectKeyId),
    ({ certificate }) => certificate,
  ).filter(
    ({ keyFingerprint, subject }) => keyFingerprint === csca.keyFingerprint && subject.country === csca.subject.country,
  );
}

/**
 * A CSCA's names, and those that link certificates prove it took later. The country code alone proves nothing: China,
 * Hong Kong and Macao share one.
 */
function namesOf(index: TrustIndex, twins: readonly Certificate[]): Name[] {
  const names = new Map(twins.map(({ subject }) => [subject.looseKey, subject]));
  // A Map's iterator visits what is added on the way, and each name once, so a cycle of links ends.
  for (const name of names.values()) {
    for (const { certificate: link } of index.linksFrom('csca', name)) {
      const leadsOn = !names.has(link.subject.looseKey) && link.subject.country === name.country;
      if (leadsOn && signersOf(index, link, link.extensions.authorityKeyId).length > 0) {
        // Portugal and Cameroon give a link a name of its own: the new root's is the one on the CRL.
        for (const { subject } of twinsOf(index, link)) {
          names.set(subject.looseKey, subject);
        }
      }
    }
  }
  return [...names.values()];
}

/** ICAO 9303-12: one CRL, under a CSCA's newest key and name, covers what it issued under the earlier ones. */
function cscaCrls(index: TrustIndex, csca: Certificate): VerifiedCrl[] {
  const twins = [csca, ...twinsOf(index, csca)];
  const since = Math.min(...twins.map(({ notBefore }) => notBefore.getTime()));
  return [...new Set(namesOf(index, twins).flatMap((name) => index.crlsNaming(name)))]
    .filter(({ issuer }) => issuer.country === csca.subject.country)
    .flatMap((crl) => {
      const signers = signersOf(index, crl, crl.authorityKeyId);
      return signers.map((signer) => ({
        crl,
        signer,
        retired: signers.some(({ notBefore }) => notBefore.getTime() < since),
      }));
    });
}

/** ISO/IEC 18013-5 B.3.2: the anchor's own key, since roots that share a name keep CRLs of their own. */
function ownCrls(index: TrustIndex, signer: Certificate): VerifiedCrl[] {
  return index
    .crlsNaming(signer.subject)
    .filter((crl) => crl.issuer.looseKey === signer.subject.looseKey && index.verifies(crl, signer))
    .map((crl) => ({ crl, signer }));
}

const found = new WeakMap<TrustIndex, Map<Anchor, readonly VerifiedCrl[]>>();

/** Worked out once for each anchor of a store. */
export function crlsOfAnchor(index: TrustIndex, anchor: Anchor): readonly VerifiedCrl[] {
  const byAnchor = found.get(index) ?? new Map<Anchor, readonly VerifiedCrl[]>();
  const crls = byAnchor.get(anchor) ?? (anchor.purpose === 'csca' ? cscaCrls : ownCrls)(index, anchor.certificate);
  found.set(index, byAnchor.set(anchor, crls));
  return crls;
}
