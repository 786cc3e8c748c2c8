import { createCipheriv, createDecipheriv } from 'node:crypto';

export interface Frame {
  /** From 0, in each direction. */
  readonly seq: number;
  /** In base64. */
  readonly sealed: string;
}

export type Opened =
  | { readonly status: 'complete'; readonly message: Buffer }
  | { readonly status: 'partial' | 'out-of-order' | 'forged' | 'too-large' };

const KEY_BYTES = 32;
const NONCE_BYTES = 12;
const TAG_BYTES = 16;
export const KEY_MATERIAL_BYTES = KEY_BYTES + NONCE_BYTES;

/** In base64 this still fits a message of the bus. */
export const MAX_PIECE_BYTES = 512 * 1024;
/** A megabyte of data with its framing, several times over. */
export const MAX_SEALED_MESSAGE_BYTES = 8 * 1024 * 1024;

/** The first byte of a frame's plaintext. */
const LAST_PIECE = 0;
const MORE_PIECES = 1;

/** One direction of a session: AES-256-GCM, with the sequence number in the nonce as in RFC 9180 §5.2. */
export class FrameCipher {
  private seq = 0;
  private pieces: Buffer[] = [];

  constructor(private readonly material: Buffer) {}

  /** A long message takes several frames. */
  seal(message: Buffer): Frame[] {
    if (message.length > MAX_SEALED_MESSAGE_BYTES) {
      throw new RangeError(`A message of ${message.length} bytes is past the limit of ${MAX_SEALED_MESSAGE_BYTES}`);
    }
    const count = Math.max(1, Math.ceil(message.length / MAX_PIECE_BYTES));
    return Array.from({ length: count }, (_, index) => {
      const cipher = createCipheriv('aes-256-gcm', this.key(), this.nonce());
      const sealed = Buffer.concat([
        cipher.update(Buffer.of(index + 1 < count ? MORE_PIECES : LAST_PIECE)),
        cipher.update(message.subarray(index * MAX_PIECE_BYTES, (index + 1) * MAX_PIECE_BYTES)),
        cipher.final(),
        cipher.getAuthTag(),
      ]);
      return { seq: this.seq++, sealed: sealed.toString('base64') };
    });
  }

  /** Takes only the next frame. One that is out of order or forged changes nothing. */
  open({ seq, sealed }: Frame): Opened {
    if (seq !== this.seq) {
      return { status: 'out-of-order' };
    }
    const plaintext = this.decrypt(Buffer.from(sealed, 'base64'));
    if (!plaintext) {
      return { status: 'forged' };
    }
    const pieces = [...this.pieces, plaintext.subarray(1)];
    if (pieces.length > MAX_SEALED_MESSAGE_BYTES / MAX_PIECE_BYTES || plaintext.length > 1 + MAX_PIECE_BYTES) {
      return { status: 'too-large' };
    }
    this.seq++;
    const more = plaintext[0] === MORE_PIECES;
    this.pieces = more ? pieces : [];
    return more ? { status: 'partial' } : { status: 'complete', message: Buffer.concat(pieces) };
  }

  private decrypt(sealed: Buffer): Buffer | undefined {
    try {
      const decipher = createDecipheriv('aes-256-gcm', this.key(), this.nonce(), { authTagLength: TAG_BYTES });
      decipher.setAuthTag(sealed.subarray(-TAG_BYTES));
      const plaintext = decipher.update(sealed.subarray(0, -TAG_BYTES));
      decipher.final();
      return plaintext;
    } catch {
      return undefined;
    }
  }

  private key(): Buffer {
    return this.material.subarray(0, KEY_BYTES);
  }

  private nonce(): Buffer {
    const nonce = Buffer.from(this.material.subarray(KEY_BYTES));
    nonce.writeUInt32BE((nonce.readUInt32BE(8) ^ this.seq) >>> 0, 8);
    return nonce;
  }
}
