import { Tag, parseTlv } from '../../asn1/index.js';
import type { AnchorPurpose } from '../../trust/index.js';
import { type Certificate, isAuthority } from '../../x509/index.js';
import { stateOf } from '../../x509/name.js';

const EC_PUBLIC_KEY = '2a8648ce3d0201';
const MDL_KEY_PURPOSES = '1.0.18013.5.1.';
const LOCALITY = '2.5.4.7';
/** `:PN` ends the names of the German signature law's authorities, as in DIN NI-17.4 Annex A §4. */
const SIGNATURE_NAME = /signatur|qualifi(ed|ziert)|\b(SigG|QES)\b|:PN\b/i;

/** Whether a certificate on its own is a root or a link, rather than a signer's. Some real CSCAs claim nothing. */
export function isRootOrLink(certificate: Certificate): boolean {
  const { extensions, subject, issuer } = certificate;
  return (
    isAuthority(certificate) || (!extensions.basicConstraints && !extensions.keyUsage && subject.key === issuer.key)
  );
}

/** ISO 18013-5 B.1.2 allows an IACA only an EC key on a named curve; ICAO 9303-12 allows a CSCA any key but that. */
function fitsIaca({ spki }: Certificate): boolean {
  const [algorithm, parameters] = parseTlv(spki).children()[0]?.children() ?? [];
  return algorithm?.value.toString('hex') === EC_PUBLIC_KEY && parameters?.tag === Tag.Oid;
}

/** The alternative name with the state's MRZ code, the name change extension, or the word itself. */
function hasCscaMarks({ extensions, subject }: Certificate): boolean {
  const altNames = extensions.subjectAltName?.names ?? [];
  return (
    altNames.some(({ attributes }) =>
      attributes.some(({ oid, value }) => oid === LOCALITY && /^[A-Z][A-Z<]{0,2}$/.test(value)),
    ) ||
    extensions.nameChange === true ||
    /CSCA|Country.?Signing/i.test(subject.text)
  );
}

function hasIacaMarks({ extensions, subject }: Certificate): boolean {
  return (
    (extensions.extendedKeyUsage ?? []).some((oid) => oid.startsWith(MDL_KEY_PURPOSES)) ||
    /IACA|(?<![a-z])mDL|mdoc|Driv(er|ing)/i.test(subject.text)
  );
}

/** Table B.1's extensions, and neither of the two that ICAO 9303-12 adds to them. */
function followsIacaProfile({ extensions }: Certificate): boolean {
  const { basicConstraints, issuerAltName, crlDistributionPoints, privateKeyUsagePeriod } = extensions;
  const hasContact = issuerAltName?.names.length === 0;
  return (
    basicConstraints?.pathLength === 0 && hasContact && crlDistributionPoints !== undefined && !privateKeyUsagePeriod
  );
}

/** Whether it says that it certifies the signers of documents, rather than only having the key for that. */
export const showsPurpose = (certificate: Certificate): boolean =>
  hasCscaMarks(certificate) || hasIacaMarks(certificate);

/**
 * What a bare root is for, if it shows that. The key decides, but for named curves, which a few CSCAs use too. A
 * signature CA may have any key, so that decides nothing where one is `expected`.
 */
export function purposeOf(certificate: Certificate, expected?: AnchorPurpose): AnchorPurpose | undefined {
  const [csca, iaca] = [hasCscaMarks(certificate), hasIacaMarks(certificate)];
  // Taken for a CSCA, it would make every card holder a document signer.
  if (!csca && !iaca && SIGNATURE_NAME.test(certificate.subject.text)) {
    return 'signature-ca';
  }
  if (!csca && !iaca && expected === 'signature-ca') {
    return undefined;
  }
  if (!fitsIaca(certificate)) {
    return iaca && !csca ? undefined : 'csca';
  }
  if (/reader/i.test(certificate.subject.text)) {
    return 'reader-ca';
  }
  if (/VICAL/i.test(certificate.subject.text) || (csca && iaca)) {
    return undefined;
  }
  // Passports are issued by states, and not by their provinces.
  const provincial = stateOf(certificate.subject) !== undefined;
  return csca ? 'csca' : iaca || provincial || followsIacaProfile(certificate) ? 'iaca' : undefined;
}
