// The certificate description, TR-03110-3 §C.3.1: who the terminal is, for the card's holder.
import { Tag, type Tlv, der, encodeTlv, parseTlv, readOctets, readOid } from '../asn1/index.js';
import { FormatError } from '../errors.js';
import { CvExtensionOid } from './extensions.js';
import { Fields } from './tags.js';

export interface CvDescription {
  readonly issuerName: string;
  readonly issuerUrl?: string | undefined;
  readonly subjectName: string;
  readonly subjectUrl?: string | undefined;
  readonly termsOfUsage: { readonly format: 'text' | 'html' | 'pdf'; readonly content: Buffer };
  readonly redirectUrl?: string | undefined;
  /** The hashes of the TLS certificates that the service may use. */
  readonly communicationCertificates?: readonly Buffer[];
}

const FORMATS = {
  text: { oid: `${CvExtensionOid.description}.1`, tag: Tag.Utf8String },
  html: { oid: `${CvExtensionOid.description}.2`, tag: Tag.Ia5String },
  pdf: { oid: `${CvExtensionOid.description}.3`, tag: Tag.OctetString },
} as const;
/** Room for terms of usage as a PDF. */
const MAX_DESCRIPTION_BYTES = 4 * 1024 * 1024;

/** Descriptions in use tag explicitly. The ASN.1 module does not say, so the implicit form is read too. */
function optionalValue(fields: Fields, number: number): Buffer | undefined {
  const explicit = fields.optional(0xa0 + number);
  return explicit ? parseTlv(explicit.value).value : fields.optional(0x80 + number)?.value;
}

function requiredValue(fields: Fields, number: number, what: string): Buffer {
  const value = optionalValue(fields, number);
  if (!value) {
    throw new FormatError('malformed', `the certificate description has no ${what}`);
  }
  return value;
}

function readHashes(object: Tlv | undefined): Buffer[] {
  const members = object?.children().flatMap((child) => (child.tag === Tag.Set ? child.children() : child)) ?? [];
  return members.map((member) => readOctets(member, "a communication certificate's hash"));
}

export function parseCvDescription(bytes: Buffer): CvDescription {
  if (bytes.length > MAX_DESCRIPTION_BYTES) {
    throw new FormatError('too-large', `a certificate description has at most ${MAX_DESCRIPTION_BYTES} bytes`);
  }
  const fields = new Fields(parseTlv(bytes), Tag.Sequence, 'the certificate description');
  const oid = readOid(fields.take(Tag.Oid, 'the description type'), 'the description type');
  const format = (['text', 'html', 'pdf'] as const).find((name) => FORMATS[name].oid === oid);
  if (!format) {
    throw new FormatError('unsupported', `the description type ${oid} is not supported`);
  }
  const description = {
    issuerName: requiredValue(fields, 1, 'issuer name').toString(),
    issuerUrl: optionalValue(fields, 2)?.toString(),
    subjectName: requiredValue(fields, 3, 'subject name').toString(),
    subjectUrl: optionalValue(fields, 4)?.toString(),
    termsOfUsage: { format, content: requiredValue(fields, 5, 'terms of usage') },
    redirectUrl: optionalValue(fields, 6)?.toString(),
    communicationCertificates: readHashes(fields.optional(0xa7)),
  };
  fields.end();
  return description;
}

export function encodeCvDescription(description: CvDescription): Buffer {
  const { termsOfUsage, communicationCertificates: hashes = [] } = description;
  const field = (number: number, tag: number, value: string | Buffer | undefined): Buffer[] =>
    value === undefined ? [] : [encodeTlv(0xa0 + number, encodeTlv(tag, Buffer.from(value)))];
  return der.sequence(
    der.oid(FORMATS[termsOfUsage.format].oid),
    ...field(1, Tag.Utf8String, description.issuerName),
    ...field(2, Tag.PrintableString, description.issuerUrl),
    ...field(3, Tag.Utf8String, description.subjectName),
    ...field(4, Tag.PrintableString, description.subjectUrl),
    ...field(5, FORMATS[termsOfUsage.format].tag, termsOfUsage.content),
    ...field(6, Tag.PrintableString, description.redirectUrl),
    ...(hashes.length > 0 ? [encodeTlv(0xa7, der.set(...hashes.map((digest) => der.octets(digest))))] : []),
  );
}
