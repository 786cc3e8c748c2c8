// What a profile asks of the lowest certificate of a path.
import { type Certificate, isAuthority } from '../x509/index.js';
import { stateOf } from '../x509/name.js';
import { keyUsageFit, purposeFit, signingTimeFit } from './departures.js';
import { failed, placeIn, undecided } from './findings.js';
import { type Fault, checkExtensions, checkValidity } from './path-rules.js';
import type { Path } from './paths.js';
import type { Anchor, CertificateProfile, ValidationOptions } from './types.js';

function checkUsage(signer: Certificate, profile: CertificateProfile, label: string): Fault {
  if (!profile.caMaySign && isAuthority(signer)) {
    return failed('signer-is-ca', `${label} is a certification authority`);
  }
  if (keyUsageFit(signer, profile) === 'wrong') {
    return failed('wrong-key-usage', `${label} lacks the key usage ${profile.keyUsages.join(' or ')}`);
  }
  if (purposeFit(signer, profile) === 'wrong') {
    const purposes = signer.extensions.extendedKeyUsage?.slice(0, 8).join(', ') ?? 'absent';
    return failed(
      'wrong-extended-key-usage',
      `${label} is not certified for this job: its extended key usage is ${purposes}`,
    );
  }
  return undefined;
}

/** ISO/IEC 18013-5 §9.3.3. Without it, any trusted state could certify a signer for another. */
function checkJurisdiction(
  { subject }: Certificate,
  anchor: Anchor,
  { jurisdiction }: CertificateProfile,
  label: string,
): Fault {
  const home = anchor.certificate.subject;
  if (jurisdiction === 'any') {
    return undefined;
  }
  const country = subject.country ?? (jurisdiction === 'country' ? home.country : undefined);
  if (country !== home.country) {
    return failed('country-mismatch', `${label} does not name the country of its trust anchor, ${home.text}`);
  }
  const states = [stateOf(subject), stateOf(home)];
  return jurisdiction === 'country-and-state' && !states.includes(undefined) && states[0] !== states[1]
    ? failed('state-mismatch', `${label} names another state or province than its trust anchor, ${home.text}`)
    : undefined;
}

/** The time is not quoted: with the signer, it could single out one document. */
function checkSigningTime(signer: Certificate, { signedAt, profile }: ValidationOptions, label: string): Fault {
  if (signedAt && profile.signedWithinValidity && placeIn(signer, signedAt) !== 'within') {
    return failed('signed-outside-validity', `${label} was not valid at the claimed time of signing`);
  }
  return signingTimeFit(signer, profile, signedAt) === 'wrong'
    ? failed(
        'signed-outside-key-usage-period',
        `${label} was not allowed to use its key at the claimed time of signing`,
      )
    : undefined;
}

/** ICAO 9303-12: an entry of one letter covers every code that starts with it. */
function checkDocumentCode({ extensions }: Certificate, code: string | undefined, label: string): Fault {
  const { documentTypes } = extensions;
  return code !== undefined && documentTypes && !documentTypes.some((type) => code.toUpperCase().startsWith(type))
    ? failed('document-type-not-allowed', `${label} may only sign documents of type ${documentTypes.join(', ')}`)
    : undefined;
}

export function checkSigner(signer: Certificate, { anchor, issued }: Path, options: ValidationOptions): Fault {
  const { profile } = options;
  const label = `The ${profile.name}`;
  const signsAsAnchor = issued.length === 0 && profile.anchorMaySign;
  return (
    checkExtensions(signer, label) ??
    (signsAsAnchor ? undefined : checkUsage(signer, profile, label)) ??
    checkJurisdiction(signer, anchor, profile, label) ??
    checkValidity(signer, options.at, 'signer', label) ??
    checkSigningTime(signer, options, label) ??
    checkDocumentCode(signer, options.documentCode, label)
  );
}

/** For another document type, an IACA is as good as unknown. */
export function checkScope({ docTypes, certificate }: Anchor, docType: string | undefined): Fault {
  return docTypes && (docType === undefined || !docTypes.includes(docType))
    ? undecided('anchor-out-of-scope', `${certificate.subject.text} is not trusted for this document type`)
    : undefined;
}
