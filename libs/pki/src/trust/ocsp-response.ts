// The OCSPResponse structure, RFC 6960 §4.2.1.
import { Tag, type Tlv, expectTag, parseTlv, readBits, readOctets, readOid, readSequence } from '../asn1/index.js';
import { FormatError } from '../errors.js';
import { type HashName, type SignatureAlgorithm, parseHashAlgorithm, parseSignatureAlgorithm } from '../keys/index.js';
import { type Certificate, parseCertificate, readSerialNumber, readTime } from '../x509/index.js';

const BASIC_RESPONSE = '1.3.6.1.5.5.7.48.1.1';
/** A staple speaks of one certificate, and carries its responder's. */
const MAX_BYTES = 32 * 1024;
const MAX_CERTIFICATES = 4;
const [FIRST, SECOND] = [0xa0, 0xa1];
const STATUSES = new Map<number | undefined, SingleResponse['status']>([
  [0x80, 'good'],
  [0xa1, 'revoked'],
]);

export interface SingleResponse {
  readonly hash: HashName;
  readonly issuerNameHash: Buffer;
  readonly issuerKeyHash: Buffer;
  readonly serialNumber: Buffer;
  readonly status: 'good' | 'revoked' | 'unknown';
  readonly thisUpdate: Date;
  readonly nextUpdate: Date | undefined;
}

export interface OcspResponse {
  readonly tbs: Buffer;
  readonly signatureAlgorithm: SignatureAlgorithm;
  readonly signature: Buffer;
  readonly certificates: readonly Certificate[];
  readonly responses: readonly SingleResponse[];
}

/** No extension that a response may have is critical (§4.4), so a critical one is one that we do not know. */
function refuseCriticalExtensions(fields: readonly Tlv[]): void {
  const extensions = fields.find(({ tag }) => tag === SECOND)?.children()[0];
  if (extensions?.children().some((extension) => extension.find(Tag.Boolean)?.value.some(Boolean))) {
    throw new FormatError('unsupported', 'the OCSP response has a critical extension');
  }
}

function readSingleResponse(single: Tlv): SingleResponse {
  const [certId, status, thisUpdate, ...optional] = readSequence(single, 'a SingleResponse');
  const [algorithm, nameHash, keyHash, serialNumber] = readSequence(certId, 'a CertID');
  const nextUpdate = optional.find(({ tag }) => tag === FIRST);
  refuseCriticalExtensions(optional);
  return {
    hash: parseHashAlgorithm(expectTag(algorithm, Tag.Sequence, "a CertID's algorithm")),
    issuerNameHash: readOctets(nameHash, 'issuerNameHash'),
    issuerKeyHash: readOctets(keyHash, 'issuerKeyHash'),
    serialNumber: readSerialNumber(serialNumber),
    status: STATUSES.get(status?.tag) ?? 'unknown',
    thisUpdate: readTime(thisUpdate, 'thisUpdate'),
    nextUpdate: nextUpdate && readTime(nextUpdate.children()[0], 'nextUpdate'),
  };
}

function readBasicResponse(der: Buffer): Tlv[] {
  if (der.length > MAX_BYTES) {
    throw new FormatError('too-large', `the OCSP response is larger than ${MAX_BYTES} bytes`);
  }
  const [status, bytes] = readSequence(parseTlv(der), 'the OCSP response');
  if (!expectTag(status, Tag.Enumerated, 'responseStatus').value.equals(Buffer.of(0))) {
    throw new FormatError('unsupported', 'the OCSP responder reported an error');
  }
  const [type, response] = readSequence(expectTag(bytes, FIRST, 'responseBytes').children()[0], 'responseBytes');
  if (readOid(type, 'responseType') !== BASIC_RESPONSE) {
    throw new FormatError('unsupported', 'the OCSP response is not of the basic type');
  }
  return readSequence(parseTlv(readOctets(response, 'the basic response')), 'the basic response');
}

/** Throws a `FormatError`. */
export function parseOcspResponse(der: Buffer): OcspResponse {
  const [tbs, algorithm, signature, certs] = readBasicResponse(der);
  const data = expectTag(tbs, Tag.Sequence, 'ResponseData');
  const fields = data.children();
  const [, , responses, ...optional] = fields[0]?.tag === FIRST ? fields.slice(1) : fields;
  refuseCriticalExtensions(optional);
  const certificates = certs ? readSequence(certs.children()[0], "the responder's certificates") : [];
  return {
    tbs: data.raw,
    signatureAlgorithm: parseSignatureAlgorithm(expectTag(algorithm, Tag.Sequence, 'the signature algorithm')),
    signature: readBits(signature, 'the signature'),
    certificates: certificates.slice(0, MAX_CERTIFICATES).map(({ raw }) => parseCertificate(raw)),
    responses: readSequence(responses, 'the responses').map(readSingleResponse),
  };
}
