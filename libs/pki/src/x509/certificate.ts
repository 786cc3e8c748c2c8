import { Tag, type Tlv, expectTag, readSequence, readSmallInteger } from '../asn1/index.js';
import { FormatError } from '../errors.js';
import { type PublicKey, keyFingerprint } from '../keys/index.js';
import { parseSigningKey } from '../keys/public-key.js';
import { remembered } from '../remembered.js';
import { decodeExtensions, readExtensions } from './extensions.js';
import { parseName } from './name.js';
import { type Envelope, SignedObject, readEnvelope, verifySignedBy } from './signed.js';
import type { Certificate, CertificateExtensions, Extension, Name } from './types.js';
import { readSerialNumber, readTime } from './values.js';

/** Certificates in use stay under 4 KiB. */
const MAX_CERTIFICATE_BYTES = 64 * 1024;
const VERSION = 0xa0;
const EXTENSIONS = 0xa3;
const UNIQUE_IDS = [0x81, 0x82];

/** RFC 5280 §4.1. The structure is checked at once; the key and the extensions' values are decoded on first use. */
class ParsedCertificate extends SignedObject implements Certificate {
  readonly serialNumber: Buffer;
  readonly issuer: Name;
  readonly subject: Name;
  readonly notBefore: Date;
  readonly notAfter: Date;
  readonly spki: Buffer;
  readonly #extensionList: readonly Extension[];
  #extensions?: CertificateExtensions;
  #publicKey?: PublicKey;
  #keyFingerprint?: string;

  constructor(
    envelope: Envelope,
    readonly version: number,
    [serialNumber, algorithm, issuer, validity, subject, spki, ...rest]: readonly Tlv[],
  ) {
    super(envelope, algorithm);
    this.serialNumber = readSerialNumber(serialNumber);
    this.issuer = parseName(issuer, "the certificate's issuer");
    const [notBefore, notAfter] = readSequence(validity, "the certificate's validity");
    this.notBefore = readTime(notBefore, "the certificate's start of validity");
    this.notAfter = readTime(notAfter, "the certificate's end of validity");
    this.subject = parseName(subject, "the certificate's subject");
    this.spki = expectTag(spki, Tag.Sequence, "the certificate's public key").raw;
    const [extensions, extra] = rest.filter(({ tag }) => !UNIQUE_IDS.includes(tag));
    if (extra) {
      throw new FormatError('malformed', 'the certificate has a field after its extensions');
    }
    this.#extensionList = readExtensions(
      extensions && expectTag(extensions, EXTENSIONS, 'the extensions').children()[0],
    );
  }

  get publicKey(): PublicKey {
    return (this.#publicKey ??= parseSigningKey(this.spki));
  }

  get keyFingerprint(): string {
    return (this.#keyFingerprint ??= keyFingerprint(this.spki));
  }

  get extensions(): CertificateExtensions {
    return (this.#extensions ??= decodeExtensions(this.#extensionList));
  }
}

/** Throws `FormatError`. The result refers to the bytes, which must not change. */
export function parseCertificate(der: Buffer): Certificate {
  if (der.length > MAX_CERTIFICATE_BYTES) {
    throw new FormatError('too-large', `a certificate is larger than ${MAX_CERTIFICATE_BYTES / 1024} KiB`);
  }
  const envelope = readEnvelope(der, 'the certificate');
  const fields = envelope.tbs.children();
  const versionField = fields[0]?.tag === VERSION ? fields.shift() : undefined;
  const version = versionField ? readSmallInteger(versionField.children()[0], "the certificate's version") + 1 : 1;
  if (version > 3) {
    throw new FormatError('unsupported', `certificates of version ${version} are not supported`);
  }
  return new ParsedCertificate(envelope, version, fields);
}

/** For one that a document brings: its key is then imported once. Being known gives it no trust. */
export const knownCertificate: (der: Buffer) => Certificate = remembered(parseCertificate);

/** Whether the certificate claims, by either extension, that its key signs certificates. */
export function isAuthority({ extensions }: Certificate): boolean {
  return extensions.basicConstraints?.ca === true || extensions.keyUsage?.includes('keyCertSign') === true;
}

/** Only the signature tells a root from a link certificate: both may have equal issuer and subject. */
export function isSelfSigned(certificate: Certificate): boolean {
  return verifySignedBy(certificate, certificate);
}
