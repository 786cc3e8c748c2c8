import {
  Tag,
  type Tlv,
  expectTag,
  parseTlv,
  readBits,
  readOctets,
  readOid,
  readSequence,
  readSmallInteger,
} from '../asn1/index.js';
import { attempt } from '../attempt.js';
import { FormatError } from '../errors.js';
import { parseGeneralNames } from './name.js';
import type { CertificateExtensions, Extension, GeneralNames, KeyUsage, Period } from './types.js';
import { decodeTime, readBoolean } from './values.js';

export const ExtensionOid = {
  subjectKeyId: '2.5.29.14',
  keyUsage: '2.5.29.15',
  privateKeyUsagePeriod: '2.5.29.16',
  subjectAltName: '2.5.29.17',
  issuerAltName: '2.5.29.18',
  basicConstraints: '2.5.29.19',
  crlNumber: '2.5.29.20',
  reasonCode: '2.5.29.21',
  invalidityDate: '2.5.29.24',
  deltaCrlIndicator: '2.5.29.27',
  issuingDistributionPoint: '2.5.29.28',
  nameConstraints: '2.5.29.30',
  crlDistributionPoints: '2.5.29.31',
  certificatePolicies: '2.5.29.32',
  authorityKeyId: '2.5.29.35',
  policyConstraints: '2.5.29.36',
  extendedKeyUsage: '2.5.29.37',
  nameChange: '2.23.136.1.1.6.1',
  documentTypes: '2.23.136.1.1.6.2',
  /** The same list, as some French signers carry it. */
  oldDocumentTypes: '2.23.136.1.1.4',
} as const;

/** Certificates in use have about ten. */
const MAX_EXTENSIONS = 64;
const KEY_USAGES: readonly KeyUsage[] = [
  'digitalSignature',
  'nonRepudiation',
  'keyEncipherment',
  'dataEncipherment',
  'keyAgreement',
  'keyCertSign',
  'cRLSign',
  'encipherOnly',
  'decipherOnly',
];

export function readExtensions(list: Tlv | undefined): Extension[] {
  const items = list ? readSequence(list, 'the extension list') : [];
  if (items.length > MAX_EXTENSIONS) {
    throw new FormatError('too-large', `there are more than ${MAX_EXTENSIONS} extensions`);
  }
  return items.map((item) => {
    const [id, second, third] = readSequence(item, 'an extension');
    const flagged = second?.tag === Tag.Boolean;
    return {
      oid: readOid(id, "an extension's type"),
      critical: flagged && readBoolean(second),
      value: readOctets(flagged ? third : second, "an extension's value"),
    };
  });
}

export function readAuthorityKeyId(value: Tlv): Buffer | undefined {
  return expectTag(value, Tag.Sequence, 'the authority key identifier').find(0x80)?.value;
}

export function readAltName(value: Tlv): GeneralNames {
  return parseGeneralNames(readSequence(value, 'an alternative name'));
}

/** The fullName of a DistributionPoint or an IssuingDistributionPoint. */
export function fullNameOf(point: Tlv): Tlv[] {
  return expectTag(point, Tag.Sequence, 'a distribution point').find(0xa0)?.find(0xa0)?.children() ?? [];
}

function readKeyUsage(value: Tlv): KeyUsage[] {
  const bits = readBits(value, 'the key usage');
  return KEY_USAGES.filter((_, bit) => (bits[bit >> 3] ?? 0) & (0x80 >> (bit & 7)));
}

function readBasicConstraints(value: Tlv): CertificateExtensions['basicConstraints'] {
  const fields = readSequence(value, 'the basic constraints');
  const ca = fields[0]?.tag === Tag.Boolean && readBoolean(fields[0]);
  const limit = fields.find(({ tag }) => tag === Tag.Integer);
  return limit ? { ca, pathLength: readSmallInteger(limit, 'the path length') } : { ca };
}

function readPeriod(value: Tlv): Period {
  const what = 'the private key usage period';
  const [notBefore, notAfter] = [0x80, 0x81]
    .map((tag) => expectTag(value, Tag.Sequence, what).find(tag))
    .map((time) => time && decodeTime(time.value.toString('latin1'), what));
  if (!notBefore && !notAfter) {
    throw new FormatError('malformed', `${what} is empty`);
  }
  return { notBefore, notAfter };
}

/** Moldovan signers give each type a set of its own. */
function readDocumentTypes(value: Tlv): string[] {
  const [, ...sets] = readSequence(value, 'the document type list');
  const types = sets
    .flatMap((set) => expectTag(set, Tag.Set, 'the document type list').children())
    .map((type) => type.value.toString('latin1').toUpperCase());
  if (types.length === 0 || !types.every((type) => /^[A-Z][A-Z0-9< ]?$/.test(type))) {
    throw new FormatError('malformed', 'the document type list holds no document codes');
  }
  return types.map((type) => type.replace(/[< ]/, ''));
}

type Decoded = Omit<CertificateExtensions, 'all' | 'malformed' | 'unknownCritical'>;

const DECODERS = new Map<string, (value: Tlv) => Decoded>([
  [ExtensionOid.subjectKeyId, (value) => ({ subjectKeyId: readOctets(value, 'the subject key identifier') })],
  [ExtensionOid.authorityKeyId, (value) => ({ authorityKeyId: readAuthorityKeyId(value) })],
  [ExtensionOid.keyUsage, (value) => ({ keyUsage: readKeyUsage(value) })],
  [
    ExtensionOid.extendedKeyUsage,
    (value) => ({
      extendedKeyUsage: readSequence(value, 'the key purposes').map((id) => readOid(id, 'a key purpose')),
    }),
  ],
  [ExtensionOid.basicConstraints, (value) => ({ basicConstraints: readBasicConstraints(value) })],
  [ExtensionOid.privateKeyUsagePeriod, (value) => ({ privateKeyUsagePeriod: readPeriod(value) })],
  [ExtensionOid.subjectAltName, (value) => ({ subjectAltName: readAltName(value) })],
  [ExtensionOid.issuerAltName, (value) => ({ issuerAltName: readAltName(value) })],
  [
    ExtensionOid.crlDistributionPoints,
    (value) => ({
      crlDistributionPoints: parseGeneralNames(readSequence(value, 'the CRL points').flatMap(fullNameOf)),
    }),
  ],
  [ExtensionOid.documentTypes, (value) => ({ documentTypes: readDocumentTypes(value) })],
  [ExtensionOid.oldDocumentTypes, (value) => ({ documentTypes: readDocumentTypes(value) })],
  // Path validation reads it.
  [ExtensionOid.nameConstraints, () => ({})],
  [ExtensionOid.nameChange, () => ({ nameChange: true })],
  // Any policy is acceptable (RFC 5280 §6.1.1 c), so the list changes nothing.
  [ExtensionOid.certificatePolicies, () => ({})],
]);

/** Never throws: whether a malformed extension matters is for the profile to say. */
export function decodeExtensions(all: readonly Extension[]): CertificateExtensions {
  const decoded: Decoded = {};
  const malformed: Extension[] = [];
  for (const extension of all) {
    const decode = DECODERS.get(extension.oid);
    const fields = decode && attempt(() => decode(parseTlv(extension.value)));
    const contradicted = all.some(({ oid, value }) => oid === extension.oid && !value.equals(extension.value));
    if (fields instanceof FormatError || (fields && contradicted)) {
      malformed.push(extension);
    } else if (extension.oid !== ExtensionOid.oldDocumentTypes || !decoded.documentTypes) {
      Object.assign(decoded, fields);
    }
  }
  const unknownCritical = all.filter(({ oid, critical }) => critical && !DECODERS.has(oid)).map(({ oid }) => oid);
  return { ...decoded, all, malformed, unknownCritical };
}
