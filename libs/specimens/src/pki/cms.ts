// CMS SignedData (RFC 5652 §5), with the departures that issuers make as options.
import { Tag, der, encodeTlv, hash, parseTlv } from '#pki';
import type { SpecimenSigner } from './certificate.js';
import { type Signing, hashAlgorithm, signatureScheme } from './keys.js';
import { encodeName, encodeTime } from './names.js';

export interface CmsOptions {
  /** In place of the way in which the signer signs by default. */
  readonly signing?: Signing;
  /** Left out when absent or `null`. */
  readonly signingTime?: Date | null;
  /** The certificates to embed: by default the signer's alone. */
  readonly certificates?: readonly Buffer[];
  /**
   * How the SignerInfo names the certificate. `reordered-issuer` reverses the issuer's attributes and
   * `retyped-issuer` writes them all as PrintableString.
   */
  readonly signerId?: 'issuer-and-serial' | 'key-id' | 'reordered-issuer' | 'retyped-issuer';
  /** BER's indefinite lengths in the envelope, and the content in pieces. */
  readonly indefiniteLengths?: boolean;
  /** Names plain rsaEncryption as the signature algorithm, leaving the hash to the digest algorithm. */
  readonly plainRsaEncryption?: boolean;
  /** NULL parameters in the digest algorithm. */
  readonly nullDigestParameters?: boolean;
  /** `false` signs the content directly. */
  readonly signedAttributes?: boolean;
  /** One thing that is made wrong; all else still verifies. */
  readonly fault?: 'signature' | 'message-digest' | 'content-type';
}

const SIGNED_DATA = '1.2.840.113549.1.7.2';
const ENVELOPED_DATA = '1.2.840.113549.1.7.3';
const RSA_ENCRYPTION = '1.2.840.113549.1.1.1';
const CONTENT_TYPE = '1.2.840.113549.1.9.3';
const MESSAGE_DIGEST = '1.2.840.113549.1.9.4';
const SIGNING_TIME = '1.2.840.113549.1.9.5';
const CONSTRUCTED_OCTET_STRING = 0x24;

const attribute = (oid: string, value: Buffer): Buffer => der.sequence(der.oid(oid), der.set(value));
const indefinite = (tag: number, ...content: readonly Buffer[]): Buffer =>
  Buffer.concat([Buffer.of(tag, 0x80), ...content, Buffer.of(0, 0)]);
const spoiled = (bytes: Buffer): Buffer => Buffer.concat([bytes, Buffer.of(0)]);

function signerIdentifier(signer: SpecimenSigner, form: CmsOptions['signerId']): Buffer {
  if (form === 'key-id') {
    return encodeTlv(0x80, signer.keyId);
  }
  const name = encodeName(signer.issuer, form === 'retyped-issuer' ? Tag.PrintableString : undefined);
  const parts = parseTlv(name)
    .children()
    .map(({ raw }) => raw);
  const issuer = der.sequence(...(form === 'reordered-issuer' ? parts.toReversed() : parts));
  return der.sequence(issuer, encodeTlv(Tag.Integer, signer.serialNumber));
}

function signedAttributes(contentType: string, content: Buffer, signing: Signing, options: CmsOptions): Buffer {
  const { fault, signingTime } = options;
  return der.set(
    attribute(CONTENT_TYPE, der.oid(fault === 'content-type' ? ENVELOPED_DATA : contentType)),
    attribute(
      MESSAGE_DIGEST,
      der.octets(hash(signing.hash ?? 'sha256', fault === 'message-digest' ? spoiled(content) : content)),
    ),
    ...(signingTime ? [attribute(SIGNING_TIME, encodeTime(signingTime))] : []),
  );
}

/** Signs content of any type, and returns the ContentInfo. */
export function signCms(
  signer: SpecimenSigner,
  contentType: string,
  content: Buffer,
  options: CmsOptions = {},
): Buffer {
  const { signing = signer.signing, certificates = [signer.certificate] } = options;
  const scheme = signatureScheme(signer.key, signing);
  const digestAlgorithm = hashAlgorithm(signing.hash ?? 'sha256', { nullParameters: options.nullDigestParameters });
  const attributes =
    options.signedAttributes === false ? undefined : signedAttributes(contentType, content, signing, options);
  const signed = attributes ?? content;
  const signerInfo = der.sequence(
    der.integer(options.signerId === 'key-id' ? 3 : 1),
    signerIdentifier(signer, options.signerId),
    digestAlgorithm,
    ...(attributes ? [encodeTlv(0xa0, parseTlv(attributes).value)] : []),
    options.plainRsaEncryption ? der.sequence(der.oid(RSA_ENCRYPTION), der.null()) : scheme.algorithm,
    der.octets(scheme.sign(options.fault === 'signature' ? spoiled(signed) : signed)),
  );

  const wrap = options.indefiniteLengths ? indefinite : encodeTlv;
  const half = content.length >> 1;
  const octets = options.indefiniteLengths
    ? indefinite(CONSTRUCTED_OCTET_STRING, der.octets(content.subarray(0, half)), der.octets(content.subarray(half)))
    : der.octets(content);
  const signedData = wrap(
    Tag.Sequence,
    der.integer(3),
    der.set(digestAlgorithm),
    wrap(Tag.Sequence, der.oid(contentType), wrap(0xa0, octets)),
    ...(certificates.length > 0 ? [wrap(0xa0, ...certificates)] : []),
    der.set(signerInfo),
  );
  return wrap(Tag.Sequence, der.oid(SIGNED_DATA), wrap(0xa0, signedData));
}
