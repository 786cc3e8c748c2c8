// The objects of a terminal PKI as plain JSON.
import { toHex } from '../bytes.js';
import { describeKey, hash } from '../keys/index.js';
import type { CvCertificate } from './certificate.js';
import { isSelfSigned } from './chain.js';
import { chatBits } from './chat.js';
import type { CvDescription } from './description.js';
import { type CvExtension, extensionHashes } from './extensions.js';
import { type CvObject, isCvFile, readCvFile } from './files.js';
import { type CvPublicKey, verifyCvSignature } from './public-key.js';
import { type CvRequest, verifyCvRequest } from './request.js';
import { cvDay } from './values.js';

function describePublicKey({ key, inherits, problem, algorithm, oid }: CvPublicKey): object {
  const unknown = inherits ? "EC, on its CVCA's curve" : `unusable: ${problem ?? ''}`;
  return { algorithm: algorithm?.name ?? oid, key: key ? describeKey(key) : unknown };
}

function describeExtensions(extensions: readonly CvExtension[]): object {
  const { descriptionHash, sectorHashes } = extensionHashes(extensions);
  const [firstSectorHash, secondSectorHash] = sectorHashes.map((digest) => digest && toHex(digest));
  return {
    extensions: extensions.map(({ oid }) => oid),
    descriptionHash: descriptionHash && toHex(descriptionHash),
    firstSectorHash,
    secondSectorHash,
  };
}

function describeCvCertificate(certificate: CvCertificate): object {
  const { holderReference, authorityReference, chat, publicKey, body, signature } = certificate;
  const selfSignature = (): string => (verifyCvSignature(publicKey, body, signature) ? 'valid' : 'invalid');
  return {
    type: 'CV certificate',
    holderReference,
    authorityReference,
    terminalType: chat.terminalType,
    role: chat.role,
    effectiveDate: cvDay(certificate.effectiveDate),
    expirationDate: cvDay(certificate.expirationDate),
    ...describePublicKey(publicKey),
    selfSignature: isSelfSigned(certificate) ? selfSignature() : undefined,
    chat: toHex(chatBits(chat)),
    rights: chat.rights,
    ...describeExtensions(certificate.extensions),
  };
}

function describeRequest(request: CvRequest): object {
  return {
    type: 'CV certificate request',
    holderReference: request.holderReference,
    authorityReference: request.authorityReference,
    ...describePublicKey(request.publicKey),
    innerSignature: verifyCvRequest(request).inner,
    outerSignatureBy: request.outer?.authorityReference,
    ...describeExtensions(request.extensions),
  };
}

function describeDescription({ termsOfUsage, communicationCertificates, ...names }: CvDescription): object {
  const { format, content } = termsOfUsage;
  return {
    type: 'CV certificate description',
    ...names,
    termsOfUsage:
      format === 'pdf' ? { format, base64: content.toString('base64') } : { format, text: content.toString() },
    communicationCertificates: communicationCertificates?.map(toHex),
  };
}

function describeObject(object: CvObject): object {
  const sha256 = (): string => toHex(hash('sha256', object.der));
  switch (object.kind) {
    case 'certificate':
      return describeCvCertificate(object.certificate);
    case 'request':
      return describeRequest(object.request);
    case 'description':
      return { ...describeDescription(object.description), sha256: sha256() };
    case 'sector-key':
      return { type: 'CV public key', ...describePublicKey(object.publicKey), sha256: sha256() };
    case 'private-key':
      return { type: 'private key' };
  }
}

/** Gives `undefined` for any other kind of file, and throws `FormatError` for a damaged one of this kind. */
export function describeCvFile(file: Buffer): object | undefined {
  if (!isCvFile(file)) {
    return undefined;
  }
  const objects = readCvFile(file);
  const described = objects.map(describeObject);
  const certificates = described.filter((_, index) => objects[index]?.kind === 'certificate');
  const others = described.filter((each) => !certificates.includes(each));
  return described.length === 1 ? described[0] : { type: 'CV bundle', certificates, others };
}
