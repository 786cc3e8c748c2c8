// Card-verifiable certificates, TR-03110-3 §C.1.
import { encodeTlv } from '../asn1/index.js';
import { FormatError } from '../errors.js';
import type { PublicKey } from '../keys/index.js';
import type { CvAlgorithm } from './algorithms.js';
import { type Chat, authorizationTemplates, decodeChat, encodeChat } from './chat.js';
import { type CvExtension, type SectorHashes, extensionHashes, parseCvExtensions } from './extensions.js';
import { type CvPublicKey, decodeCvPublicKey, encodeCvPublicKey } from './public-key.js';
import { CvTag, Fields } from './tags.js';
import {
  PROFILE_VERSION_1,
  encodeDate,
  encodeReference,
  parseCvObject,
  readDate,
  readProfile,
  readReference,
} from './values.js';

export interface CvSigningKey extends CvPublicKey {
  readonly algorithm: CvAlgorithm;
}

export interface CvCertificate {
  /** The whole `7F21` object. */
  readonly der: Buffer;
  /** The body and the signature object, without `7F21`: the data of PSO:Verify Certificate. */
  readonly content: Buffer;
  /** The whole `7F4E` object as it was received, which is what is signed. */
  readonly body: Buffer;
  readonly signature: Buffer;
  readonly authorityReference: string;
  readonly holderReference: string;
  readonly publicKey: CvSigningKey;
  readonly chat: Chat;
  /** The start of the first day of validity, in UTC. */
  readonly effectiveDate: Date;
  /** The start of the last day of validity: see `cvExpiresAt`. */
  readonly expirationDate: Date;
  readonly extensions: readonly CvExtension[];
  readonly descriptionHash: Buffer | undefined;
  readonly sectorHashes: SectorHashes;
}

export function decodeSigningKey(encoded: Buffer, issuerKey?: CvPublicKey): CvSigningKey {
  const { algorithm, ...key } = decodeCvPublicKey(encoded, issuerKey);
  if (!algorithm) {
    throw new FormatError('unsupported', `the signature algorithm ${key.oid} is not supported`);
  }
  return { ...key, algorithm };
}

/** Reads a whole `7F21` object, and verifies nothing. `issuerKey` lends its domain parameters. */
export function parseCvCertificate(bytes: Buffer, issuerKey?: CvPublicKey): CvCertificate {
  const object = parseCvObject(bytes);
  const outer = new Fields(object, CvTag.Certificate, 'the CV certificate');
  const body = outer.take(CvTag.Body, 'the certificate body');
  const signature = outer.take(CvTag.Signature, 'the signature').value;
  outer.end();

  const fields = new Fields(body, CvTag.Body, 'the certificate body');
  const next = <T>(tag: number, what: string, read: (field: typeof body, what: string) => T): T =>
    read(fields.take(tag, what), what);
  readProfile(fields);
  const authorityReference = next(CvTag.AuthorityReference, 'the authority reference', readReference);
  const publicKey = next(CvTag.PublicKey, 'the public key', ({ raw }) => decodeSigningKey(raw, issuerKey));
  const holderReference = next(CvTag.HolderReference, 'the holder reference', readReference);
  const template = fields.take(CvTag.Chat, 'the CHAT');
  const effectiveDate = next(CvTag.EffectiveDate, 'the effective date', readDate);
  const expirationDate = next(CvTag.ExpirationDate, 'the expiration date', readDate);
  const extensionsObject = fields.optional(CvTag.Extensions);
  fields.end();
  const extensions = parseCvExtensions(extensionsObject);
  return {
    der: bytes,
    content: object.value,
    body: body.raw,
    signature,
    authorityReference,
    holderReference,
    publicKey,
    chat: decodeChat(template.raw, extensionsObject?.raw),
    effectiveDate,
    expirationDate,
    extensions,
    ...extensionHashes(extensions),
  };
}

export interface CvCertificateFields {
  readonly authorityReference: string;
  readonly holderReference: string;
  readonly publicKey: PublicKey;
  /** The holder's own. */
  readonly algorithm: CvAlgorithm;
  readonly chat: Chat;
  readonly effectiveDate: Date;
  readonly expirationDate: Date;
  /** Whole `73` templates. Those for the LDS2 rights of `chat` are added. */
  readonly extensions?: readonly Buffer[];
  /** By default, only a CVCA's key has them (§D.3.3). */
  readonly domainParameters?: boolean;
}

export function encodeExtensionsObject(templates: readonly Buffer[] = []): Buffer[] {
  return templates.length > 0 ? [encodeTlv(CvTag.Extensions, ...templates)] : [];
}

/** The whole `7F21` object. `sign` is the issuer's. */
export function encodeCvCertificate(fields: CvCertificateFields, sign: (body: Buffer) => Buffer): Buffer {
  const { chat, domainParameters = chat.role === 'cvca' } = fields;
  const body = encodeTlv(
    CvTag.Body,
    PROFILE_VERSION_1,
    encodeReference(CvTag.AuthorityReference, fields.authorityReference),
    encodeCvPublicKey(fields.algorithm.oid, fields.publicKey, { domainParameters }),
    encodeReference(CvTag.HolderReference, fields.holderReference),
    encodeChat(chat),
    encodeDate(CvTag.EffectiveDate, fields.effectiveDate),
    encodeDate(CvTag.ExpirationDate, fields.expirationDate),
    ...encodeExtensionsObject([...(fields.extensions ?? []), ...authorizationTemplates(chat)]),
  );
  return encodeTlv(CvTag.Certificate, body, encodeTlv(CvTag.Signature, sign(body)));
}
