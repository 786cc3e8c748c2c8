// The mdoc's side of a session, ISO 18013-5 §9.1.1.4.
import { hkdfSync } from 'node:crypto';
import {
  type CborMap,
  type CoseKey,
  type CoseKeyPair,
  FormatError,
  agreeSecret,
  cborBytes,
  cborInteger,
  cborMap,
  decodeCbor,
  decodeEmbeddedCbor,
  embeddedCbor,
  encodeCbor,
  encodeCoseKey,
  generateKeyPair,
  parseCoseKey,
} from '#pki';
import { SessionEncryption, proximityTranscript } from '#protocols';
import {
  type Engagement,
  type RetrievalMethod,
  encodeHandoverSelect,
  parseHandoverRequest,
} from '#protocols/transport';
import type { WalletBehaviour, WalletHolder } from './behaviour.js';
import { encodeDeviceEngagement, offeredMethods } from './offer.js';

interface Established {
  readonly eReaderKey: CoseKey;
  readonly transcript: Buffer;
  readonly encryption: SessionEncryption;
}

export class WalletSession {
  /** Where it can be reached now. */
  methods: readonly RetrievalMethod[];
  /** The status of Table 20 that ended the session, and who sent it. */
  ended?: { readonly by: 'reader' | 'wallet'; readonly status: number };
  readonly #key: CoseKeyPair;
  readonly #eDeviceKeyBytes: Buffer;
  readonly #sent: Buffer[] = [];
  #engagement?: Engagement;
  #established?: Established;

  constructor(
    private readonly holder: WalletHolder,
    readonly behaviour: WalletBehaviour,
  ) {
    const { key = 'P-256', compressedKey: compressed } = behaviour;
    this.#key = typeof key === 'string' ? generateKeyPair(key) : key;
    this.#eDeviceKeyBytes = encodeCbor(embeddedCbor(encodeCoseKey(this.#key.publicKey, { compressed })));
    this.methods = offeredMethods(behaviour);
  }

  showQr(): string {
    const text = `mdoc:${this.#deviceEngagement(this.methods).toString('base64url')}`;
    this.#engagement = { kind: 'qr', text };
    return text;
  }

  /** The Handover Select: for a static handover, or in answer to a request. */
  select(handoverRequest?: Buffer): Buffer {
    if (handoverRequest) {
      const theirs = parseHandoverRequest(handoverRequest);
      const [ours] = this.methods.filter(({ type }) => theirs.some((method) => method.type === type));
      const proposed = theirs.find((method) => method.type === 'ble-central-client');
      this.methods = ours ? [ours.type === proposed?.type ? proposed : ours] : [];
    }
    const handoverSelect = encodeHandoverSelect(this.methods, this.#deviceEngagement());
    this.#engagement = { kind: 'nfc', handoverSelect, handoverRequest };
    return handoverSelect;
  }

  /** The Ident, and the names of Wi-Fi Aware (§8.3.3.1). */
  derive(info: 'BLEIdent' | 'NANService' | 'NANPassphrase', length: number): Buffer {
    return Buffer.from(hkdfSync('sha256', this.#eDeviceKeyBytes, Buffer.alloc(0), info, length));
  }

  /** The answer to a message of the reader, if it has one. */
  async answer(message: Buffer): Promise<Buffer | undefined> {
    let answer: Buffer | undefined;
    try {
      answer = this.ended ? undefined : await this.#answer(cborMap(decodeCbor(message), 'the message'));
    } catch (error) {
      if (!(error instanceof FormatError)) {
        throw error;
      }
      answer = this.#end(11);
    }
    const sent = answer && (this.behaviour.tamper?.(answer, this.#sent) ?? answer);
    this.#sent.push(...(answer ? [answer] : []));
    return sent;
  }

  async #answer(message: CborMap): Promise<Buffer | undefined> {
    if (message.get('status')) {
      this.ended = { by: 'reader', status: cborInteger(message.get('status'), 'status') };
      return undefined;
    }
    const { encryption, transcript, eReaderKey } = (this.#established ??= this.#establish(message));
    const request = encryption.decrypt(cborBytes(message.get('data'), 'data'));
    if (request === undefined) {
      return this.#end(10);
    }
    if (this.behaviour.consent && !(await this.behaviour.consent())) {
      return this.#end(20);
    }
    const data = encryption.encrypt(this.holder.respond(request, transcript, eReaderKey));
    return this.behaviour.afterResponse === 'terminate' ? this.#end(20, data) : encodeCbor({ data });
  }

  #establish(message: CborMap): Established {
    const keyBytes = message.get('eReaderKey');
    if (!keyBytes || !this.#engagement) {
      throw new FormatError('malformed', 'the first message is no SessionEstablishment');
    }
    const eReaderKey = parseCoseKey(decodeEmbeddedCbor(keyBytes, 'eReaderKey'));
    const transcript = proximityTranscript(this.#engagement, keyBytes.raw);
    return {
      eReaderKey,
      transcript,
      encryption: new SessionEncryption('mdoc', agreeSecret(this.#key, eReaderKey), transcript),
    };
  }

  #end(status: number, data?: Buffer): Buffer {
    this.ended ??= { by: 'wallet', status };
    return encodeCbor({ data, status });
  }

  #deviceEngagement(methods?: readonly RetrievalMethod[]): Buffer {
    const { version = '1.0', serverRetrieval } = this.behaviour;
    return encodeDeviceEngagement(version, this.#eDeviceKeyBytes, methods, serverRetrieval);
  }
}
