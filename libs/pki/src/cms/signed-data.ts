import { Tag, type Tlv, expectTag, parseTlv, readOctets, readOid, readSequence, readTlv } from '../asn1/index.js';
import { attempt } from '../attempt.js';
import { FormatError } from '../errors.js';
import { parseHashAlgorithm, parseSignatureAlgorithm } from '../keys/index.js';
import { remembered } from '../remembered.js';
import { type Certificate, knownCertificate, parseName, readSerialNumber } from '../x509/index.js';
import { readSignedAttributes } from './attributes.js';
import type { SignedData, SignerIdentifier, SignerInfo } from './types.js';

const SIGNED_DATA = '1.2.840.113549.1.7.2';
/** Security objects and lists have one signer, and one or two certificates. */
const MAX_SIGNERS = 8;
const MAX_CERTIFICATES = 32;
const CONTEXT_0 = 0xa0;
const KEY_ID = 0x80;

function ifSupported<T>(parse: () => T): T | undefined {
  const value = attempt(parse);
  if (value instanceof FormatError && value.code !== 'unsupported') {
    throw value;
  }
  return value instanceof FormatError ? undefined : value;
}

/** RFC 5652 §5.3. Some signers tag the key identifier explicitly. */
export function parseSignerIdentifier(id: Tlv | undefined): SignerIdentifier {
  if (id?.tag === KEY_ID || id?.tag === CONTEXT_0) {
    return { type: 'key-id', keyId: id.constructed ? readOctets(id.children()[0], 'the key identifier') : id.value };
  }
  const [issuer, serial] = readSequence(id, "the signer's identifier");
  return {
    type: 'issuer-serial',
    issuer: parseName(issuer, "the signer's issuer"),
    serialNumber: readSerialNumber(serial),
  };
}

const knownSignerIdentifier = remembered((bytes) => parseSignerIdentifier(parseTlv(bytes)));

function parseSigner(signerInfo: Tlv): SignerInfo {
  const [, id, digest, ...rest] = readSequence(signerInfo, 'a signer');
  const attributes = rest[0]?.tag === CONTEXT_0 ? rest.shift() : undefined;
  const [algorithm, signature] = rest;
  const signedAttributes = attributes && readSignedAttributes(attributes);
  const digestAlgorithm = ifSupported(() => parseHashAlgorithm(expectTag(digest, Tag.Sequence, "the signer's digest")));
  return {
    id: id ? knownSignerIdentifier(id.raw) : parseSignerIdentifier(id),
    digestAlgorithm,
    signatureAlgorithm: ifSupported(() =>
      parseSignatureAlgorithm(expectTag(algorithm, Tag.Sequence, "the signer's algorithm"), digestAlgorithm),
    ),
    signedAttributes,
    signingTime: signedAttributes?.signingTime,
    signature: readOctets(signature, 'the signature'),
  };
}

function atMost(limit: number, items: Tlv[], what: string): Tlv[] {
  if (items.length > limit) {
    throw new FormatError('too-large', `the signed data has more than ${limit} ${what}`);
  }
  return items;
}

/** The set is not signed, and the signer's certificate may be found elsewhere, so one that is unreadable is left out. */
function readCertificates(set: Tlv | undefined): Pick<SignedData, 'certificates' | 'unreadableCertificate'> {
  const read = atMost(MAX_CERTIFICATES, set?.children() ?? [], 'certificates').map(({ raw }) =>
    attempt(() => knownCertificate(raw)),
  );
  const error = read.find((each) => each instanceof FormatError);
  return {
    certificates: read.filter((each): each is Certificate => !(each instanceof FormatError)),
    ...(error && { unreadableCertificate: error.message }),
  };
}

/**
 * Reads a ContentInfo with SignedData (RFC 5652 §5) in BER, and ignores padding after it. Nothing is verified.
 *
 * @param detached The content of a detached signature (§5.2). It takes the place of any that is inside.
 */
export function parseSignedData(contentInfo: Buffer, detached?: Buffer): SignedData {
  const [type, wrapper] = readSequence(readTlv(contentInfo), 'the CMS content');
  if (readOid(type, 'the CMS content type') !== SIGNED_DATA) {
    throw new FormatError('malformed', 'the CMS content is not signed data');
  }
  const [body] = expectTag(wrapper, CONTEXT_0, 'the signed data').children();
  const [, , encapsulated, ...rest] = readSequence(body, 'the signed data');
  const [contentType, content] = readSequence(encapsulated, 'the signed content');
  const signerInfos = expectTag(rest.at(-1), Tag.Set, 'the list of signers').children();
  const [first, ...others] = atMost(MAX_SIGNERS, signerInfos, 'signers').map(parseSigner);
  if (!first) {
    throw new FormatError('malformed', 'the signed data has no signer');
  }
  return {
    contentType: readOid(contentType, "the signed content's type"),
    content:
      detached ?? readOctets(expectTag(content, CONTEXT_0, 'the signed content').children()[0], 'the signed content'),
    ...readCertificates(rest.find(({ tag }) => tag === CONTEXT_0)),
    signers: [first, ...others],
  };
}
