// X.509 certificates, laid out by pkijs and signed by node:crypto, which has the curves that pkijs lacks.
import { randomBytes } from 'node:crypto';
import { Integer } from 'asn1js';
import {
  AlgorithmIdentifier,
  Certificate,
  Extension,
  PublicKeyInfo,
  RelativeDistinguishedNames,
  Time,
  TimeType,
} from 'pkijs';
import { type ExtensionOptions, buildExtensions } from './extensions.js';
import {
  type KeySpec,
  type Signing,
  type SpecimenKey,
  keyFrom,
  keyIdentifier,
  signatureScheme,
  signedObject,
} from './keys.js';
import { type NameSpec, encodeName, isUtcTime } from './names.js';

export interface CertificateOptions extends ExtensionOptions {
  /** The subject's key, or what kind to make: brainpoolP256r1 with explicit parameters by default. */
  readonly key?: KeySpec | SpecimenKey;
  /** How the subject signs. The certificate itself is signed as its issuer signs. */
  readonly signing?: Signing;
  readonly subject?: NameSpec;
  /** Written in place of the issuer's real name. */
  readonly issuerName?: NameSpec;
  /** The INTEGER's content, so that it can be negative or zero. */
  readonly serialNumber?: Buffer;
  readonly notBefore?: Date;
  readonly notAfter?: Date;
}

/** A certificate with its private key. */
export interface SpecimenSigner {
  /** In DER. */
  readonly certificate: Buffer;
  readonly key: SpecimenKey;
  readonly signing: Signing;
  readonly subject: NameSpec;
  readonly issuer: NameSpec;
  readonly serialNumber: Buffer;
  readonly keyId: Buffer;
  readonly notBefore: Date;
  readonly notAfter: Date;
}

export type CompleteCertificateOptions = CertificateOptions &
  Required<Pick<CertificateOptions, 'subject' | 'notBefore' | 'notAfter'>>;

const X509_V3 = 2;

const arrayBuffer = (bytes: Buffer): ArrayBuffer => Uint8Array.from(bytes).buffer;
const name = (spec: NameSpec): RelativeDistinguishedNames =>
  RelativeDistinguishedNames.fromBER(arrayBuffer(encodeName(spec)));
// pkijs would write milliseconds into a GeneralizedTime, which RFC 5280 forbids.
const time = (value: Date): Time =>
  new Time({
    type: isUtcTime(value) ? TimeType.UTCTime : TimeType.GeneralizedTime,
    value: new Date(value.getTime() - value.getUTCMilliseconds()),
  });

/** Issues a certificate with just the extensions that the options name, and key identifiers. No issuer: self-signed. */
export function issueCertificate(options: CompleteCertificateOptions, issuer?: SpecimenSigner): SpecimenSigner {
  const key = keyFrom(options.key);
  const { subject, notBefore, notAfter, signing = {} } = options;
  const serialNumber = options.serialNumber ?? Buffer.concat([Buffer.of(0x01), randomBytes(7)]);
  const keyId = options.subjectKeyId ?? keyIdentifier(key);
  const signer = issuer ?? { key, signing, subject, keyId };
  const issuerName = options.issuerName ?? signer.subject;
  const scheme = signatureScheme(signer.key, signer.signing);
  const extensions = buildExtensions({ subjectKeyId: keyId, authorityKeyId: signer.keyId, ...options }).map(
    ({ oid, critical = false, value }) => new Extension({ extnID: oid, critical, extnValue: arrayBuffer(value) }),
  );

  const toBeSigned = new Certificate({
    version: X509_V3,
    serialNumber: new Integer({ valueHex: serialNumber }),
    signature: AlgorithmIdentifier.fromBER(arrayBuffer(scheme.algorithm)),
    issuer: name(issuerName),
    notBefore: time(notBefore),
    notAfter: time(notAfter),
    subject: name(subject),
    subjectPublicKeyInfo: PublicKeyInfo.fromBER(arrayBuffer(key.spki)),
    ...(extensions.length > 0 && { extensions }),
  }).encodeTBS();

  const certificate = signedObject(Buffer.from(toBeSigned.toBER()), scheme);
  return { certificate, key, signing, subject, issuer: issuerName, serialNumber, keyId, notBefore, notAfter };
}
