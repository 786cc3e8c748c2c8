// SessionEstablishment and SessionData, ISO 18013-5 §9.1.1.4.
import { EncodedCbor, cborBytes, cborInteger, cborMap, decodeCbor, encodeCbor } from '#pki/encoding';
import { MAX_MESSAGE_BYTES } from '../transport/channel.js';

/** Table 20. */
export const SessionStatus = { EncryptionError: 10, DecodingError: 11, Termination: 20 } as const;

export interface SessionData {
  readonly data?: Buffer;
  readonly status?: number;
}

/** A message has two entries. The rest is room for a wallet's own. */
const LIMITS = { maxBytes: MAX_MESSAGE_BYTES, maxItems: 1000 };

export function encodeSessionEstablishment(eReaderKeyBytes: Buffer, data: Buffer): Buffer {
  return encodeCbor({ eReaderKey: new EncodedCbor(eReaderKeyBytes), data });
}

export function encodeSessionData({ data, status }: SessionData): Buffer {
  return encodeCbor({ data, status });
}

export const SESSION_TERMINATION = encodeSessionData({ status: SessionStatus.Termination });

/** Throws a `FormatError`. Some encoders write an absent member as null, or absent data as empty. */
export function parseSessionData(message: Buffer): SessionData {
  const map = cborMap(decodeCbor(message, LIMITS), 'SessionData');
  const [data, status] = [map.get('data'), map.get('status')].map((item) => (item?.type === 'null' ? undefined : item));
  const bytes = data && cborBytes(data, 'the data of SessionData');
  return {
    data: bytes?.length ? bytes : undefined,
    status: status && cborInteger(status, 'the status of SessionData'),
  };
}
