// Path building (RFC 4158): finds the paths from a certificate to an anchor, and verifies their signatures.
import { attempt } from '../attempt.js';
import { FormatError } from '../errors.js';
import { type PublicKey, verifySignature } from '../keys/index.js';
import { parseSigningKey } from '../keys/public-key.js';
import type { Certificate, Signed } from '../x509/index.js';
import { failed, undecided } from './findings.js';
import type { TrustIndex } from './trust-index.js';
import type { Anchor, CertificateProfile, ChainReason, Finding } from './types.js';

/** Issuers and CRL keys tried in one validation. A passport takes one or two, and this is ample for all of PKITS. */
const MAX_STEPS = 256;

/** What one validation shares between its paths, and those of its CRL signers. */
export interface Search {
  readonly index: TrustIndex;
  readonly profile: CertificateProfile;
  readonly at: Date;
  readonly pool: readonly Certificate[];
  readonly budget: Budget;
}

export class Budget {
  #left = MAX_STEPS;

  spend(): boolean {
    return --this.#left >= 0;
  }

  get exhausted(): boolean {
    return this.#left < 0;
  }
}

export interface Path {
  readonly anchor: Anchor;
  /** The certificates below the anchor, the lowest first. Empty when the certificate is itself the anchor. */
  readonly issued: readonly Certificate[];
}

/** A certificate with its issuer. */
export interface Link {
  readonly certificate: Certificate;
  readonly issuer: Certificate;
  /** Whether the issuer's key made this signature. It serves the issuer's CRLs too. */
  readonly verifies: (signed: Signed) => boolean;
}

function* extend(search: Search, issued: readonly Certificate[], top: Certificate): Generator<Path, void> {
  const { index, profile, pool, budget } = search;
  for (const anchor of index.issuersOf(profile.purpose, top.issuer, top.extensions.authorityKeyId)) {
    if (!budget.spend()) {
      return;
    }
    if (anchor.certificate.fingerprint !== top.fingerprint) {
      yield { anchor, issued };
    }
  }
  if (issued.length > profile.maxIntermediates) {
    return;
  }
  for (const issuer of pool.filter(({ subject }) => subject.looseKey === top.issuer.looseKey)) {
    // RFC 4158 §5.2: a name and key that come round again are a loop, whichever certificate carries them.
    const loops = issued.some(({ subject, spki }) => subject.key === issuer.subject.key && spki.equals(issuer.spki));
    if (!loops && budget.spend()) {
      yield* extend(search, [...issued, issuer], issuer);
    }
  }
}

/** Every path that names and key identifiers suggest, the likeliest first. No signature is verified yet. */
export function candidatePaths(search: Search, certificate: Certificate): Iterable<Path> {
  return extend(search, [certificate], certificate);
}

/** The path of a certificate that is itself an anchor, once for each such anchor. */
export function directPaths({ index, profile }: Search, certificate: Certificate): Path[] {
  return index
    .anchorsNamed(profile.purpose, certificate.subject)
    .filter((anchor) => anchor.certificate.fingerprint === certificate.fingerprint)
    .map((anchor) => ({ anchor, issued: [] }));
}

/** A DSA key whose parameters are those of a certificate above it: RFC 5280 §6.1.4 e. */
function inheritedKey([certificate, ...above]: readonly Certificate[]): PublicKey | undefined {
  if (!certificate || !(attempt(() => certificate.publicKey) instanceof FormatError)) {
    return undefined;
  }
  const key = attempt(() => parseSigningKey(certificate.spki, inheritedKey(above) ?? above[0]?.publicKey));
  return key instanceof FormatError ? undefined : key;
}

/** The path's links from the anchor down. */
export function linksOf({ index }: Search, { anchor, issued }: Path): Link[] {
  return issued
    .map((certificate, position): Link => {
      const issuer = issued[position + 1] ?? anchor.certificate;
      const key = inheritedKey([...issued.slice(position + 1), anchor.certificate]);
      const verifies: Link['verifies'] = (signed) =>
        key
          ? attempt(() => verifySignature(signed.signatureAlgorithm, key, signed.tbs, signed.signature)) === true
          : index.verifies(signed, issuer);
      return { certificate, issuer, verifies };
    })
    .reverse();
}

/**
 * Why a link's signature does not verify. Only a matching key identifier makes that a forgery: under the same name
 * alone, the issuer may have a key that we lack, and the answer is `undefined`.
 */
export function explainBrokenLink({ certificate, issuer }: Link): Finding<ChainReason> | undefined {
  const { authorityKeyId } = certificate.extensions;
  if (!authorityKeyId || !issuer.extensions.subjectKeyId?.equals(authorityKeyId)) {
    return undefined;
  }
  const algorithm = attempt(() => certificate.signatureAlgorithm);
  const key = attempt(() => issuer.publicKey);
  for (const fault of [algorithm, key]) {
    if (fault instanceof FormatError && fault.code === 'unsupported') {
      return undecided(
        'unsupported-algorithm',
        `A certificate of ${issuer.subject.text} cannot be verified: ${fault.message}`,
      );
    }
  }
  if (algorithm instanceof FormatError) {
    return failed(
      'malformed-certificate',
      `A certificate of ${issuer.subject.text} is malformed: ${algorithm.message}`,
    );
  }
  return failed(
    'bad-certificate-signature',
    `A certificate names ${issuer.subject.text} as its issuer, whose key did not sign it`,
  );
}
