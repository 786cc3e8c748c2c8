// Session encryption, ISO 18013-5 §9.1.1.5.
import { createCipheriv, createDecipheriv } from 'node:crypto';
import { deriveTranscriptKey } from '../model/transcript.js';

const TAG_BYTES = 16;
const IV_BYTES = 12;
const SIDES = {
  reader: { info: 'SKReader', identifier: 0 },
  mdoc: { info: 'SKDevice', identifier: 1 },
} as const;

type Side = keyof typeof SIDES;

/** One sender's key and message counter. */
class Direction {
  readonly key: Buffer;
  #counter = 0;

  constructor(
    private readonly sender: Side,
    sharedSecret: Buffer,
    sessionTranscript: Buffer,
  ) {
    this.key = deriveTranscriptKey(sharedSecret, sessionTranscript, SIDES[sender].info);
  }

  /** Eight bytes of identifier, and a counter that starts at 1. It throws before the counter would wrap. */
  nextIv(): Buffer {
    const iv = Buffer.alloc(IV_BYTES);
    iv.writeUInt32BE(SIDES[this.sender].identifier, 4);
    iv.writeUInt32BE(++this.#counter, 8);
    return iv;
  }
}

/** One side's encryption of a session. The counters are implicit, so a replayed or reordered message does not decrypt. */
export class SessionEncryption {
  #directions?: { readonly sending: Direction; readonly receiving: Direction };

  /** @param sharedSecret Z_AB of the two ephemeral keys. */
  constructor(side: Side, sharedSecret: Buffer, sessionTranscript: Buffer) {
    this.#directions = {
      sending: new Direction(side, sharedSecret, sessionTranscript),
      receiving: new Direction(side === 'reader' ? 'mdoc' : 'reader', sharedSecret, sessionTranscript),
    };
  }

  encrypt(plaintext: Buffer): Buffer {
    if (!this.#directions) {
      throw new Error('The session has ended');
    }
    const { sending } = this.#directions;
    const cipher = createCipheriv('aes-256-gcm', sending.key, sending.nextIv());
    return Buffer.concat([cipher.update(plaintext), cipher.final(), cipher.getAuthTag()]);
  }

  /** `undefined` when the data is not the peer's next message. That ends the session (Table 20). */
  decrypt(data: Buffer): Buffer | undefined {
    if (!this.#directions) {
      return undefined;
    }
    const { receiving } = this.#directions;
    try {
      const decipher = createDecipheriv('aes-256-gcm', receiving.key, receiving.nextIv(), { authTagLength: TAG_BYTES });
      decipher.setAuthTag(data.subarray(-TAG_BYTES));
      return Buffer.concat([decipher.update(data.subarray(0, -TAG_BYTES)), decipher.final()]);
    } catch {
      this.destroy();
      return undefined;
    }
  }

  /** §9.1.1.4: the keys do not outlive the session. */
  destroy(): void {
    this.#directions?.sending.key.fill(0);
    this.#directions?.receiving.key.fill(0);
    this.#directions = undefined;
  }
}
