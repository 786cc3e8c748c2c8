// Certificate requests, TR-03110-3 §C.2.
import { type Tlv, encodeTlv } from '../asn1/index.js';
import type { CvAlgorithm } from './algorithms.js';
import { type CvCertificate, type CvSigningKey, decodeSigningKey, encodeExtensionsObject } from './certificate.js';
import { type CvExtension, parseCvExtensions } from './extensions.js';
import { encodeCvPublicKey, verifyCvSignature } from './public-key.js';
import { CvTag, Fields } from './tags.js';
import type { TerminalKey } from './terminal-key.js';
import { PROFILE_VERSION_1, encodeReference, parseCvObject, readProfile, readReference } from './values.js';

export interface CvRequest {
  readonly der: Buffer;
  readonly body: Buffer;
  /** The inner signature, by the key that is to be certified. */
  readonly signature: Buffer;
  /** The key that the applicant expects to sign the certificate. */
  readonly authorityReference: string | undefined;
  readonly holderReference: string;
  readonly publicKey: CvSigningKey;
  readonly extensions: readonly CvExtension[];
  readonly outer?: { readonly authorityReference: string; readonly signed: Buffer; readonly signature: Buffer };
}

function parseInner(object: Tlv): Omit<CvRequest, 'der'> {
  const inner = new Fields(object, CvTag.Certificate, 'the request');
  const body = inner.take(CvTag.Body, 'the request body');
  const signature = inner.take(CvTag.Signature, 'the inner signature').value;
  inner.end();
  const fields = new Fields(body, CvTag.Body, 'the request body');
  readProfile(fields);
  const authority = fields.optional(CvTag.AuthorityReference);
  const publicKey = decodeSigningKey(fields.take(CvTag.PublicKey, 'the public key').raw);
  const holder = fields.take(CvTag.HolderReference, 'the holder reference');
  const extensions = parseCvExtensions(fields.optional(CvTag.Extensions));
  fields.end();
  return {
    body: body.raw,
    signature,
    authorityReference: authority && readReference(authority, 'the authority reference'),
    holderReference: readReference(holder, 'the holder reference'),
    publicKey,
    extensions,
  };
}

/** Reads a request with or without an outer signature, and verifies nothing. */
export function parseCvRequest(bytes: Buffer): CvRequest {
  const object = parseCvObject(bytes);
  if (object.tag !== CvTag.Authentication) {
    return { der: bytes, ...parseInner(object) };
  }
  const fields = new Fields(object, CvTag.Authentication, 'the authenticated request');
  const inner = fields.take(CvTag.Certificate, 'the request');
  const signer = fields.take(CvTag.AuthorityReference, "the outer signature's key reference");
  const signature = fields.take(CvTag.Signature, 'the outer signature').value;
  fields.end();
  const authorityReference = readReference(signer, "the outer signature's key reference");
  const outer = { authorityReference, signed: Buffer.concat([inner.raw, signer.raw]), signature };
  return { der: bytes, ...parseInner(inner), outer };
}

export interface CvRequestSignatures {
  readonly inner: 'valid' | 'invalid';
  readonly outer: 'valid' | 'invalid' | 'absent' | 'unknown-signer';
}

/** `known` holds the certificate that the outer signature names. One without a curve is given the request's. */
export function verifyCvRequest(request: CvRequest, known: readonly CvCertificate[] = []): CvRequestSignatures {
  const { publicKey, body, signature, outer } = request;
  const inner = verifyCvSignature(publicKey, body, signature) ? 'valid' : 'invalid';
  if (!outer) {
    return { inner, outer: 'absent' };
  }
  const keys = known
    .filter(({ holderReference }) => holderReference === outer.authorityReference)
    .map(({ publicKey: signer }) => (signer.key ? signer : decodeSigningKey(signer.encoded, publicKey)));
  const verified = keys.some((key) => verifyCvSignature(key, outer.signed, outer.signature));
  return { inner, outer: verified ? 'valid' : keys.length > 0 ? 'invalid' : 'unknown-signer' };
}

export interface CvRequestFields {
  readonly holderReference: string;
  readonly authorityReference?: string | undefined;
  readonly key: TerminalKey;
  readonly algorithm: CvAlgorithm;
  /** Whole `73` templates. */
  readonly extensions?: readonly Buffer[];
  /** Makes the outer signature, which a request for a successive certificate must have (§C.2.6). */
  readonly outer?: { readonly certificate: CvCertificate; sign(data: Buffer): Promise<Buffer> } | undefined;
}

export async function encodeCvRequest(fields: CvRequestFields): Promise<Buffer> {
  const { authorityReference, key, algorithm, outer } = fields;
  const body = encodeTlv(
    CvTag.Body,
    PROFILE_VERSION_1,
    ...(authorityReference === undefined ? [] : [encodeReference(CvTag.AuthorityReference, authorityReference)]),
    encodeCvPublicKey(algorithm.oid, key.publicKey),
    encodeReference(CvTag.HolderReference, fields.holderReference),
    ...encodeExtensionsObject(fields.extensions),
  );
  const inner = encodeTlv(CvTag.Certificate, body, encodeTlv(CvTag.Signature, await key.sign(algorithm, body)));
  if (!outer) {
    return inner;
  }
  const signed = Buffer.concat([inner, encodeReference(CvTag.AuthorityReference, outer.certificate.holderReference)]);
  return encodeTlv(CvTag.Authentication, signed, encodeTlv(CvTag.Signature, await outer.sign(signed)));
}
