import { toHex } from '../bytes.js';
import { hash } from '../keys/index.js';
import { encodingsOf } from '../x509/encodings.js';
import { type Certificate, type Crl, type Name, type Signed, verifySignedBy } from '../x509/index.js';
import { Multimap } from './multimap.js';
import type { Anchor, AnchorPurpose, TrustMaterial } from './types.js';

/** Of the order of the document signers in use worldwide; a few megabytes when full. */
const MAX_CACHED_SIGNATURES = 16_384;

const keyIdKey = (purpose: AnchorPurpose, keyId: Buffer | undefined): string | undefined =>
  keyId && `${purpose} ${keyId.toString('hex')}`;
const nameKey = (purpose: AnchorPurpose, name: Name): string => `${purpose} ${name.looseKey}`;

const fingerprints = new WeakMap<Certificate, readonly string[]>();

function fingerprintsOf(certificate: Certificate): readonly string[] {
  const all = fingerprints.get(certificate) ?? encodingsOf(certificate).map((bytes) => toHex(hash('sha256', bytes)));
  fingerprints.set(certificate, all);
  return all;
}

/** The lookups of path validation, none of which grows with the store. It holds nothing that depends on the time. */
export class TrustIndex {
  readonly #byKeyId = new Multimap<Anchor>();
  readonly #bySubject = new Multimap<Anchor>();
  readonly #byFormerName = new Multimap<Anchor>();
  readonly #crls = new Multimap<Crl>();
  readonly #distrusted: Set<string>;
  readonly #signatures = new Map<string, boolean>();

  constructor({ anchors, crls = [], distrusted = [] }: TrustMaterial) {
    this.#distrusted = new Set(distrusted.map((fingerprint) => fingerprint.replace(/[\s:]/g, '').toUpperCase()));
    for (const anchor of anchors) {
      this.add(anchor);
    }
    for (const crl of crls) {
      for (const name of new Set([crl.issuer, ...(crl.issuerAltName?.names ?? [])].map(({ looseKey }) => looseKey))) {
        this.#crls.add(name, crl);
      }
    }
  }

  add(anchor: Anchor): void {
    const { certificate, purpose } = anchor;
    this.#byKeyId.add(keyIdKey(purpose, certificate.extensions.subjectKeyId), anchor);
    this.#bySubject.add(nameKey(purpose, certificate.subject), anchor);
    if (certificate.issuer.looseKey !== certificate.subject.looseKey) {
      this.#byFormerName.add(nameKey(purpose, certificate.issuer), anchor);
    }
    // An operator who gives an anchor's own fingerprint means its key.
    if (this.#distrusted.size > 0 && this.#distrusted.has(certificate.fingerprint)) {
      this.#distrusted.add(certificate.keyFingerprint);
    }
  }

  anchorsNamed(purpose: AnchorPurpose, name: Name): readonly Anchor[] {
    return this.#bySubject.get(nameKey(purpose, name));
  }

  anchorsWithKeyId(purpose: AnchorPurpose, keyId: Buffer | undefined): readonly Anchor[] {
    return this.#byKeyId.get(keyIdKey(purpose, keyId));
  }

  /** The anchors that may have signed an object: those with its key identifier, then the others with its name. */
  *issuersOf(purpose: AnchorPurpose, issuer: Name, keyId: Buffer | undefined): Generator<Anchor, void> {
    const identified = new Set(this.anchorsWithKeyId(purpose, keyId));
    yield* identified;
    for (const anchor of this.anchorsNamed(purpose, issuer)) {
      if (!identified.has(anchor)) {
        yield anchor;
      }
    }
  }

  /** Link certificates that claim to lead from this name to another. */
  linksFrom(purpose: AnchorPurpose, name: Name): readonly Anchor[] {
    return this.#byFormerName.get(nameKey(purpose, name));
  }

  /** CRLs with this issuer name, or with it among their alternative names. They are not verified. */
  crlsNaming(name: Name): readonly Crl[] {
    return this.#crls.get(name.looseKey);
  }

  isDistrusted(certificate: Certificate): boolean {
    const distrusted = this.#distrusted;
    if (distrusted.size === 0) {
      return false;
    }
    return distrusted.has(certificate.keyFingerprint) || fingerprintsOf(certificate).some((id) => distrusted.has(id));
  }

  /** `verifySignedBy`, remembered. The least recently used result is dropped first. */
  verifies(signed: Signed, issuer: Certificate): boolean {
    const key = signed.fingerprint + issuer.fingerprint;
    const valid = this.#signatures.get(key) ?? verifySignedBy(signed, issuer);
    this.#signatures.delete(key);
    this.#signatures.set(key, valid);
    if (this.#signatures.size > MAX_CACHED_SIGNATURES) {
      const [oldest = key] = this.#signatures.keys();
      this.#signatures.delete(oldest);
    }
    return valid;
  }
}
