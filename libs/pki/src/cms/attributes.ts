import { Tag, type Tlv, encodeTlv, expectTag, readOctets, readOid, readSequence } from '../asn1/index.js';
import { attempt } from '../attempt.js';
import { FormatError } from '../errors.js';
import { readTime } from '../x509/index.js';
import type { SignedAttributes } from './types.js';

const CONTENT_TYPE = '1.2.840.113549.1.9.3';
const MESSAGE_DIGEST = '1.2.840.113549.1.9.4';
const SIGNING_TIME = '1.2.840.113549.1.9.5';
const INDEFINITE = 0x80;
/** Those in use stay under 1 KiB. */
const MAX_ATTRIBUTES_BYTES = 64 * 1024;

/** RFC 5652 §5.4: the signature covers the attributes under the tag of a SET, and with a definite length. */
function signedBytesOf({ raw, value }: Tlv): Buffer {
  return raw[1] === INDEFINITE ? encodeTlv(Tag.Set, value) : Buffer.concat([Buffer.of(Tag.Set), raw.subarray(1)]);
}

export function readSignedAttributes(attributes: Tlv): SignedAttributes & { readonly signingTime: Date | undefined } {
  if (attributes.raw.length > MAX_ATTRIBUTES_BYTES) {
    throw new FormatError('too-large', `the signed attributes are larger than ${MAX_ATTRIBUTES_BYTES / 1024} KiB`);
  }
  const items = attributes.children();
  const values = new Map(
    items.map((item) => {
      const [type, set] = readSequence(item, 'a signed attribute');
      return [readOid(type, "a signed attribute's type"), expectTag(set, Tag.Set, 'a signed attribute').children()];
    }),
  );
  const known = [CONTENT_TYPE, MESSAGE_DIGEST, SIGNING_TIME].map((oid) => values.get(oid));
  const [contentType, messageDigest, signingTime] = known.map((set) => set?.[0]);
  // A signer may leave the time out, so one that cannot be read is no worse.
  const time = signingTime && attempt(() => readTime(signingTime, 'the signing time'));
  return {
    signedBytes: signedBytesOf(attributes),
    contentType: contentType && readOid(contentType, 'the signed content type'),
    messageDigest: messageDigest && readOctets(messageDigest, 'the message digest'),
    signingTime: time instanceof FormatError ? undefined : time,
    ambiguous: values.size < items.length || known.some((set) => set && set.length !== 1),
  };
}
