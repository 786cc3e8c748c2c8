// The encrypted answer of the Digital Credentials API's `org-iso-mdoc` protocol: ISO/IEC 18013-7 Annex C.
import {
  type CoseKeyPair,
  FormatError,
  Tag,
  cborBytes,
  cborMap,
  decodeCbor,
  expectTag,
  parseTlv,
  readSequence,
} from '#pki';
import { attempt } from '../../attempt.js';
import { bareTranscript } from '../model/transcript.js';
import { RESPONSE_LIMITS } from './parse.js';

const ARRAY_OF_TWO = 0x82;

export function encryptedParts(bytes: Buffer): { enc: Buffer; cipherText: Buffer } | undefined {
  const item = bytes[0] === ARRAY_OF_TWO ? attempt(() => decodeCbor(bytes, RESPONSE_LIMITS)).value : undefined;
  const [label, content] = item?.type === 'array' ? item.items : [];
  if (label?.type !== 'text' || label.value !== 'dcapi') {
    return undefined;
  }
  const parts = cborMap(content, 'the encrypted response');
  return { enc: cborBytes(parts.get('enc'), 'enc'), cipherText: cborBytes(parts.get('cipherText'), 'cipherText') };
}

/** The DeviceResponse inside an `org-iso-mdoc` answer. Any other bytes are returned as they are. */
export async function openDcApiResponse(
  bytes: Buffer,
  { sessionTranscript, eReaderKey }: { readonly sessionTranscript?: Buffer; readonly eReaderKey?: CoseKeyPair },
): Promise<Buffer> {
  const parts = encryptedParts(bytes);
  if (parts === undefined) {
    return bytes;
  }
  if (sessionTranscript === undefined || eReaderKey?.publicKey.curve !== 'P-256') {
    throw new FormatError(
      'malformed',
      "the response is encrypted: it needs the transcript, and the reader's P-256 private key",
    );
  }
  const info = bareTranscript(sessionTranscript);
  const hpke = await import('hpke');
  const suite = new hpke.CipherSuite(hpke.KEM_DHKEM_P256_HKDF_SHA256, hpke.KDF_HKDF_SHA256, hpke.AEAD_AES_128_GCM);
  try {
    const key = await suite.DeserializePrivateKey(secretOf(eReaderKey), true);
    return Buffer.from(await suite.Open(key, parts.enc, parts.cipherText, { info }));
  } catch (cause) {
    throw new FormatError('malformed', 'the response does not decrypt with this key and transcript', { cause });
  }
}

/** RFC 5915: the private key follows the version. */
function secretOf({ privateKey }: CoseKeyPair): Buffer {
  const [, secret] = readSequence(parseTlv(privateKey.export({ format: 'der', type: 'sec1' })), 'the key');
  return expectTag(secret, Tag.OctetString, 'the key').value;
}
