// The session transcript, and the structures that bind a signature or a MAC to it: ISO 18013-5 §9.1.3 to §9.1.5.
import { hkdfSync } from 'node:crypto';
import { EncodedCbor, FormatError, decodeCbor, decodeEmbeddedCbor, embeddedCbor, encodeCbor, hash } from '#pki';

/** Two handover messages of the largest size that an NFC tag can hold. */
const LIMITS = { maxBytes: 256 * 1024, maxItems: 1000 };
const KEY_LENGTH = 32;

/** The bare array, from a SessionTranscript or from SessionTranscriptBytes, which is the same inside tag 24. */
export function bareTranscript(sessionTranscript: Buffer): Buffer {
  const outer = decodeCbor(sessionTranscript, LIMITS);
  const item = outer.type === 'tag' ? decodeEmbeddedCbor(outer, 'the session transcript', LIMITS) : outer;
  if (item.type !== 'array' || item.items.length !== 3) {
    throw new FormatError('malformed', 'a session transcript is a CBOR array of three elements');
  }
  return item.raw;
}

/** A session key (§9.1.1.5) or EMacKey (§9.1.3.5). The salt is a hash of the transcript inside tag 24. */
export function deriveTranscriptKey(
  sharedSecret: Buffer,
  sessionTranscript: Buffer,
  info: 'SKReader' | 'SKDevice' | 'EMacKey',
): Buffer {
  const transcriptBytes = encodeCbor(embeddedCbor(new EncodedCbor(bareTranscript(sessionTranscript))));
  return Buffer.from(hkdfSync('sha256', sharedSecret, hash('sha256', transcriptBytes), info, KEY_LENGTH));
}

/** §9.1.3.4. `deviceNameSpacesBytes` is the item of the response as it was sent, tag 24 included. */
export function deviceAuthenticationBytes(
  sessionTranscript: Buffer,
  docType: string,
  deviceNameSpacesBytes: Buffer,
): Buffer {
  const transcript = new EncodedCbor(bareTranscript(sessionTranscript));
  return encodeCbor(
    embeddedCbor(['DeviceAuthentication', transcript, docType, new EncodedCbor(deviceNameSpacesBytes)]),
  );
}

/** §9.1.4.4. `itemsRequestBytes` is the item of the request as it was sent, tag 24 included. */
export function readerAuthenticationBytes(sessionTranscript: Buffer, itemsRequestBytes: Buffer): Buffer {
  const transcript = new EncodedCbor(bareTranscript(sessionTranscript));
  return encodeCbor(embeddedCbor(['ReaderAuthentication', transcript, new EncodedCbor(itemsRequestBytes)]));
}
