import { Tag, parseTlv } from '../asn1/index.js';
import { attempt } from '../attempt.js';
import { FormatError } from '../errors.js';
import { type HashName, hasDigest, verifySignature } from '../keys/index.js';
import type { Finding, TrustStore } from '../trust/index.js';
import type { Certificate } from '../x509/index.js';
import { readSignedAttributes } from './attributes.js';
import type { SignedAttributes, SignedData, SignerIdentifier, SignerInfo, SignerReason } from './types.js';

/** Signers write the issuer's name in another order or string type than their certificate does. */
export function identifiesCertificate(id: SignerIdentifier, certificate: Certificate): boolean {
  return id.type === 'key-id'
    ? certificate.extensions.subjectKeyId?.equals(id.keyId) === true
    : certificate.serialNumber.equals(id.serialNumber) && certificate.issuer.looseKey === id.issuer.looseKey;
}

/**
 * The signer's certificate: a defect list's replacement, else an embedded one that fits its identifier, else one of the
 * store's `signers`, else the only embedded one. The identifier is a hint, so among several the one whose key verifies
 * is taken. It is not yet trusted.
 */
export function findSignerCertificate(
  signedData: SignedData,
  signer: SignerInfo,
  trust?: TrustStore,
): Certificate | undefined {
  const { certificates } = signedData;
  const candidates = [
    ...(trust?.findReplacements(signer.id) ?? []),
    ...certificates.filter((certificate) => identifiesCertificate(signer.id, certificate)),
    ...(trust?.findSigners(signer.id) ?? []),
  ];
  if (candidates.length <= 1) {
    return candidates[0] ?? (certificates.length === 1 ? certificates[0] : undefined);
  }
  return (
    candidates.find((candidate) => verifySigner(signedData, signer, candidate).status === 'passed') ?? candidates[0]
  );
}

const failed = (reason: SignerReason, message: string): Finding<SignerReason> => ({
  status: 'failed',
  reason,
  message,
});
const unsupported = (message: string): Finding<SignerReason> => ({
  status: 'indeterminate',
  reason: 'unsupported-algorithm',
  message,
});

/** RFC 5652 §5.3, §11.1 and §11.2. */
function checkAttributes(
  { content, contentType }: SignedData,
  attributes: SignedAttributes,
  digest: HashName,
): Finding<SignerReason> | undefined {
  if (attributes.ambiguous || !attributes.messageDigest || !attributes.contentType) {
    return failed('malformed-attributes', 'A signed attribute is repeated, or the content type or digest is missing');
  }
  if (!hasDigest(digest, content, attributes.messageDigest)) {
    return failed('digest-mismatch', 'The content does not match the digest that was signed');
  }
  return attributes.contentType === contentType
    ? undefined
    : failed('content-type-mismatch', 'The content type is not the one that was signed');
}

/** Anyone can move a message's signed attributes into its content, and the signature still fits. */
function checkBareContent({ content }: SignedData): Finding<SignerReason> | undefined {
  const moved = content[0] === Tag.Set && attempt(() => readSignedAttributes(parseTlv(content)).messageDigest);
  return Buffer.isBuffer(moved)
    ? failed('malformed-attributes', 'The content is the signed attributes of another message')
    : undefined;
}

/** Whether the certificate's key signed the content (RFC 5652 §5.6). Trust in it is `validateCertificate`'s job. */
export function verifySigner(
  signedData: SignedData,
  signer: SignerInfo,
  certificate: Certificate,
): Finding<SignerReason> {
  const { digestAlgorithm, signatureAlgorithm, signedAttributes, signature } = signer;
  if (!digestAlgorithm) {
    return unsupported("The signer's digest algorithm is not supported");
  }
  const fault = signedAttributes
    ? checkAttributes(signedData, signedAttributes, digestAlgorithm)
    : checkBareContent(signedData);
  if (fault || !signatureAlgorithm) {
    return fault ?? unsupported("The signer's signature algorithm is not supported");
  }
  const key = attempt(() => certificate.publicKey);
  if (key instanceof FormatError) {
    const message = `The signer's key cannot be used: ${key.message}`;
    return key.code === 'unsupported' ? unsupported(message) : failed('malformed-key', message);
  }
  return verifySignature(signatureAlgorithm, key, signedAttributes?.signedBytes ?? signedData.content, signature)
    ? { status: 'passed', message: "The signature verifies under the signer's key" }
    : failed('bad-signature', "The signature does not verify under the signer's key");
}
