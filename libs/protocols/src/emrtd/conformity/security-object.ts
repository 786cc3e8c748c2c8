// EF.SOD (ICAO 9303-10 §4.6.2, RFC 5652 §5) and its signer's certificate (ICAO 9303-12 §7.1.1).
import {
  type Certificate,
  type SignedData,
  Tag,
  type Tlv,
  expectTag,
  identifiesCertificate,
  parseHashAlgorithm,
  parseTlv,
  readSequence,
  readSmallInteger,
  readTlv,
} from '#pki';
import { attempt } from '../../attempt.js';
import { LEGACY_SOD_CONTENT_TYPES, type Sod } from '../lds/sod.js';
import { isLdsVersion } from './com.js';
import { type Departure, type Rule, departuresFrom } from './departure.js';

const SOD_IN_DEVIATION_LISTS = 20;
const ID_DATA = '1.2.840.113549.1.7.1';
const KEY_USAGE = '2.5.29.15';
const FIRST_GENERALIZED_YEAR = 2050;

function signerVersionRule(signerInfo: Tlv): Rule {
  const [version, id] = readSequence(signerInfo, 'a signer');
  const due = id?.tag === Tag.Sequence ? 1 : 3;
  return [readSmallInteger(version, "a signer's version") === due, `has a signer whose version is not ${due}`];
}

/** No signature covers these fields, and verifying needs none of them. */
function envelopeRules(file: Buffer, { signedData: { contentType } }: Sod): Rule[] {
  const outer = readTlv(file);
  const [, content] = (outer.tag === Tag.Sequence ? outer : readTlv(outer.value)).children();
  const fields = readSequence(content?.children()[0], 'the signed data');
  const version = readSmallInteger(fields[0], "the signed data's version");
  const digests = expectTag(fields[1], Tag.Set, 'the list of digest algorithms').children();
  const isAllowed = (digest: Tlv): boolean => attempt(() => parseHashAlgorithm(digest)).value !== undefined;
  return [
    [version === 3 || (version === 1 && contentType === ID_DATA), 'has signed data whose version is not 3'],
    [digests.length > 0 && digests.every(isAllowed), 'lists a digest algorithm that is not allowed, or none'],
    ...(fields.at(-1)?.children() ?? []).map(signerVersionRule),
  ];
}

function contentRules({ version, ldsVersion }: Sod): Rule[] {
  return [
    [version === 0 || version === 1, 'has a security object of an unknown version'],
    [version !== 0 || ldsVersion === undefined, 'has a security object of version 0 with an LDS version'],
    [version !== 1 || isLdsVersion(ldsVersion), 'has a security object of version 1 without a known LDS version'],
  ];
}

export function sodDepartures(file: Buffer, sod: Sod): Departure[] {
  const { contentType } = sod.signedData;
  const rules = (): Rule[] => [...envelopeRules(file, sod), ...contentRules(sod)];
  return [
    ...departuresFrom('sod-malformed', 'EF.SOD', rules, SOD_IN_DEVIATION_LISTS),
    ...departuresFrom('content-type-legacy', 'EF.SOD', () => [
      [!LEGACY_SOD_CONTENT_TYPES.includes(contentType), `has the content type ${contentType}`],
    ]),
  ];
}

/** RFC 5280 §4.1.2.5. */
function hasUtcTimes({ tbs, notBefore, notAfter }: Certificate): boolean {
  const [, , validity] = parseTlv(tbs)
    .children()
    .filter(({ tag }) => tag === Tag.Sequence);
  const times = readSequence(validity, 'the validity');
  return [notBefore, notAfter].every(
    (time, index) => time.getUTCFullYear() >= FIRST_GENERALIZED_YEAR || times[index]?.tag === Tag.UtcTime,
  );
}

/** The only certificate in the file is taken as the signer's, whatever the file calls it. */
function namingDepartures(signer: Certificate, { signers }: SignedData): Departure[] {
  if (signers.some(({ id }) => identifiesCertificate(id, signer))) {
    return [];
  }
  return signers.some(({ id }) => id.type === 'issuer-serial' && id.serialNumber.equals(signer.serialNumber))
    ? [{ reason: 'signer-misnamed', message: "EF.SOD names another issuer than its signer's certificate does" }]
    : [
        {
          reason: 'sod-malformed',
          message: "EF.SOD names another certificate than its signer's",
          dataGroup: SOD_IN_DEVIATION_LISTS,
        },
      ];
}

export function signerDepartures(signer: Certificate, { signedData }: Sod): Departure[] {
  const { all, keyUsage, authorityKeyId } = signer.extensions;
  const name = "The signer's certificate";
  return [
    ...departuresFrom('signer-malformed', name, () => [
      [signer.version === 3, 'is not of version 3'],
      [keyUsage?.includes('digitalSignature') ?? true, 'has a key usage without digitalSignature'],
      [hasUtcTimes(signer), `has a GeneralizedTime before ${FIRST_GENERALIZED_YEAR}`],
    ]),
    ...departuresFrom('signer-extensions-off', name, () => [
      [authorityKeyId !== undefined, "lacks its authority's key identifier"],
      [keyUsage !== undefined, 'has no key usage'],
      [all.every(({ oid, critical }) => oid !== KEY_USAGE || critical), 'has a key usage that is not critical'],
    ]),
    ...namingDepartures(signer, signedData),
  ];
}
