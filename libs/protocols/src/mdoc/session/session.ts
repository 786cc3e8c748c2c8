// The reader's side of a session, ISO 18013-5 §9.1.1.4.
import {
  type CoseCurveName,
  type CoseKeyPair,
  FormatError,
  agreeSecret,
  decodeCbor,
  decodeEmbeddedCbor,
  embeddedCbor,
  encodeCbor,
  encodeCoseKey,
  parseCoseKey,
} from '#pki';
import { Aborted } from '../../result/index.js';
import { type Engagement, parseEngagement } from '../engagement/engagement.js';
import type { FrameChannel } from '../transport/channel.js';
import { SessionEncryption } from './encryption.js';
import {
  type SessionData,
  SessionStatus,
  encodeSessionData,
  encodeSessionEstablishment,
  parseSessionData,
} from './messages.js';
import { proximityTranscript } from './transcript.js';

/** §9.1.5.2 defines no other. */
const CIPHER_SUITE = 1;

/** Why an mdoc that sent a status of Table 20 gives no more data. */
const ENDINGS = new Map<number | undefined, () => Aborted>([
  [SessionStatus.EncryptionError, () => new Aborted('request-refused', 'status 10: it could not decrypt the request')],
  [SessionStatus.DecodingError, () => new Aborted('request-refused', 'status 11: it could not decode the request')],
  [SessionStatus.Termination, () => new Aborted('holder-declined', 'the wallet ended the session')],
]);

export class MdocSession {
  /** Kept until the responses are verified: a device MAC needs it. */
  readonly eReaderKey: CoseKeyPair;
  readonly sessionTranscript: Buffer;
  readonly #eReaderKeyBytes: Buffer;
  readonly #encryption: SessionEncryption;
  #established = false;
  /** The status with which the mdoc ended the session. */
  #theirs?: number;
  /** The status with which the reader will. */
  #ours: number = SessionStatus.Termination;

  /** Throws `Aborted` for an engagement that cannot be used. */
  constructor(
    private readonly channel: Pick<FrameChannel, 'exchange'>,
    engagement: Engagement,
    ephemeralKey: (curve: CoseCurveName) => CoseKeyPair,
  ) {
    try {
      const { cipherSuite, eDeviceKeyBytes } = parseEngagement(engagement);
      if (cipherSuite !== CIPHER_SUITE) {
        throw new FormatError('unsupported', `cipher suite ${cipherSuite} is not defined`);
      }
      const eDeviceKey = parseCoseKey(decodeEmbeddedCbor(decodeCbor(eDeviceKeyBytes), 'EDeviceKeyBytes'));
      this.eReaderKey = ephemeralKey(eDeviceKey.curve);
      this.#eReaderKeyBytes = encodeCbor(embeddedCbor(encodeCoseKey(this.eReaderKey.publicKey)));
      this.sessionTranscript = proximityTranscript(engagement, this.#eReaderKeyBytes);
      const sharedSecret = agreeSecret(this.eReaderKey, eDeviceKey);
      this.#encryption = new SessionEncryption('reader', sharedSecret, this.sessionTranscript);
      sharedSecret.fill(0);
    } catch (error) {
      throw error instanceof FormatError ? new Aborted('unreadable-engagement', error.message) : error;
    }
  }

  /** Sends a DeviceRequest, and returns the DeviceResponse. Throws `Aborted`. */
  async request(deviceRequest: Buffer): Promise<Buffer> {
    this.#throwIfEnded();
    const data = this.#encryption.encrypt(deviceRequest);
    const message = this.#established
      ? encodeSessionData({ data })
      : encodeSessionEstablishment(this.#eReaderKeyBytes, data);
    this.#established = true;
    const answer = this.#decode(await this.channel.exchange(message));
    // Other status codes are reserved, and so ignored (§8.1).
    this.#theirs = ENDINGS.has(answer.status) ? answer.status : undefined;
    // A response may come together with the termination, but never with an error.
    if (answer.data === undefined || this.#theirs !== SessionStatus.Termination) {
      this.#throwIfEnded();
    }
    if (answer.data === undefined) {
      throw this.undecodable('SessionData has neither data nor a known status');
    }
    const deviceResponse = this.#encryption.decrypt(answer.data);
    if (deviceResponse === undefined) {
      this.#ours = SessionStatus.EncryptionError;
      throw new Aborted('session-encryption');
    }
    return deviceResponse;
  }

  /** The fault for what the mdoc sent and the reader cannot decode. The session then ends with status 11. */
  undecodable(detail: string): Aborted {
    this.#ours = SessionStatus.DecodingError;
    return new Aborted('device-error', detail);
  }

  /** Destroys the keys. Returns the reader's last message, unless the mdoc has ended the session itself. */
  end(): Buffer | undefined {
    this.#encryption.destroy();
    return this.#theirs === undefined ? encodeSessionData({ status: this.#ours }) : undefined;
  }

  #throwIfEnded(): void {
    const ending = ENDINGS.get(this.#theirs);
    if (ending) {
      throw ending();
    }
  }

  #decode(message: Buffer): SessionData {
    try {
      return parseSessionData(message);
    } catch (error) {
      throw error instanceof FormatError ? this.undecodable(error.message) : error;
    }
  }
}
