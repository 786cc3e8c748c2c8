// The objects of a terminal PKI in a user's file, recognised by content.
import { type KeyObject, createPrivateKey } from 'node:crypto';
import { Tag, type Tlv, decodeOid, encodeTlv, readTlv, readTlvHeader } from '../asn1/index.js';
import { attempt } from '../attempt.js';
import { FormatError } from '../errors.js';
import { decodeText, unwrapInput } from '../input/index.js';
import { type CvCertificate, parseCvCertificate } from './certificate.js';
import { type CvDescription, parseCvDescription } from './description.js';
import { CvExtensionOid } from './extensions.js';
import { type CvPublicKey, decodeCvPublicKey } from './public-key.js';
import { type CvRequest, parseCvRequest } from './request.js';
import { CvTag } from './tags.js';

export type CvObject = { readonly der: Buffer } & (
  | { readonly kind: 'certificate'; readonly certificate: CvCertificate }
  | { readonly kind: 'request'; readonly request: CvRequest }
  | { readonly kind: 'description'; readonly description: CvDescription }
  | { readonly kind: 'sector-key'; readonly publicKey: CvPublicKey }
  | { readonly kind: 'private-key'; readonly privateKey: KeyObject }
);

/** Room for the largest description, as hex in UTF-16. */
export const MAX_CV_FILE_BYTES = 16 * 1024 * 1024;
/** All the links that thirty states ever made would be some hundreds. */
const MAX_OBJECTS = 1000;
const ENCRYPTED = 'the key is encrypted: decrypt it with "openssl pkey"';

const startsWith = (bytes: Buffer, ...tags: number[]): boolean =>
  tags.some((tag) => bytes.length >= 2 && bytes.readUInt16BE() === tag);

/** By its first bytes alone, so that a damaged object is still known for what it is. */
function kindOf(bytes: Buffer): 'signed' | 'sector-key' | 'description' | undefined {
  if (startsWith(bytes, CvTag.Certificate, CvTag.Body)) {
    return 'signed';
  }
  if (startsWith(bytes, CvTag.PublicKey)) {
    return 'sector-key';
  }
  const kind = attempt(() => {
    const { tag, headerLength } = readTlvHeader(bytes);
    // DG7 has the tag of an authenticated request.
    if (tag === CvTag.Authentication && startsWith(bytes.subarray(headerLength), CvTag.Certificate)) {
      return 'signed';
    }
    const oid =
      tag === Tag.Sequence && bytes[headerLength] === Tag.Oid && decodeOid(readTlv(bytes, headerLength).value);
    return oid && oid.startsWith(`${CvExtensionOid.description}.`) ? 'description' : undefined;
  });
  return kind instanceof FormatError ? undefined : kind;
}

function readPrivateKey(object: Tlv): CvObject {
  for (const type of object.tag === Tag.Sequence ? (['pkcs8', 'sec1', 'pkcs1'] as const) : []) {
    try {
      return {
        kind: 'private-key',
        der: object.raw,
        privateKey: createPrivateKey({ key: object.raw, format: 'der', type }),
      };
    } catch (error) {
      if ((error as { code?: string }).code === 'ERR_MISSING_PASSPHRASE') {
        throw new FormatError('unsupported', ENCRYPTED);
      }
    }
  }
  throw new FormatError('unsupported', 'not a CV certificate, request, description, sector key or private key');
}

/** A request is a certificate without CHAT and dates. */
function readSigned(object: Tlv): CvObject {
  const der = object.raw;
  const body = object.tag === CvTag.Certificate ? object.find(CvTag.Body) : undefined;
  return (body?.find(CvTag.Chat) ?? body?.find(CvTag.ExpirationDate))
    ? { kind: 'certificate', der, certificate: parseCvCertificate(der) }
    : { kind: 'request', der, request: parseCvRequest(der) };
}

function readObject(object: Tlv): CvObject {
  const der = object.raw;
  switch (kindOf(der)) {
    case 'signed':
      return readSigned(object);
    case 'sector-key':
      return { kind: 'sector-key', der, publicKey: decodeCvPublicKey(der) };
    case 'description':
      return { kind: 'description', der, description: parseCvDescription(der) };
    default:
      return readPrivateKey(object);
  }
}

/** What an editor or a chip's file adds at the end. */
const isPadding = (bytes: Buffer): boolean => bytes.every((byte) => [0, 0x0a, 0x0d, 0x1a, 0x20].includes(byte));

function* objectsIn(block: Buffer): Generator<Tlv> {
  if (kindOf(block) === undefined && block[0] !== Tag.Sequence && block[0] !== Tag.Oid) {
    throw new FormatError('unsupported', 'not a CV certificate, request, description, sector key or private key');
  }
  for (let at = 0; !isPadding(block.subarray(at));) {
    const object = readTlv(block, at);
    // A trace of PSO:Verify Certificate has the body and the signature, without the tag around them.
    const end = object.tag === CvTag.Body ? readTlv(block, object.end).end : object.end;
    // "openssl ecparam -genkey" writes the curve's name before the key.
    if (object.tag !== Tag.Oid) {
      yield end === object.end ? object : readTlv(encodeTlv(CvTag.Certificate, block.subarray(at, end)));
    }
    at = end;
  }
}

/** Binary, PEM, hex or base64, with one object or several. One that cannot be read fails the whole file. */
export function readCvFile(file: Buffer): CvObject[] {
  if (file.length > MAX_CV_FILE_BYTES) {
    throw new FormatError('too-large', `the file is larger than ${MAX_CV_FILE_BYTES / 1024 / 1024} MiB`);
  }
  if (/Proc-Type: *4, *ENCRYPTED/i.test(decodeText(file.subarray(0, 1024)))) {
    throw new FormatError('unsupported', ENCRYPTED);
  }
  const objects: CvObject[] = [];
  for (const block of unwrapInput(file)) {
    for (const object of objectsIn(block)) {
      if (objects.push(readObject(object)) > MAX_OBJECTS) {
        throw new FormatError('too-large', `the file holds more than ${MAX_OBJECTS} objects`);
      }
    }
  }
  if (objects.length === 0) {
    throw new FormatError('unsupported', 'the file holds no certificate and no key');
  }
  return objects;
}

/** Whether the file has a CV certificate, request, description or sector key at its start, be it damaged. */
export function isCvFile(file: Buffer): boolean {
  const blocks = file.length > MAX_CV_FILE_BYTES ? [] : attempt(() => unwrapInput(file, () => undefined));
  return Array.isArray(blocks) && blocks.some((block) => kindOf(block) !== undefined);
}
