// The symmetric algorithms of ICAO 9303-11 §9.7 and §9.8.
import { type Cipher, type Decipher, createCipheriv, createDecipheriv } from 'node:crypto';
import { cmac } from '@noble/ciphers/aes.js';
import { FormatError, type HashName, hash } from '#pki';

export type CipherName = '3DES' | 'AES-128' | 'AES-192' | 'AES-256';

export interface CipherSuite {
  readonly name: CipherName;
  readonly opensslName: string;
  readonly keyLength: number;
  readonly blockSize: number;
  readonly kdfHash: HashName;
}

export const CIPHER_SUITES: Readonly<Record<CipherName, CipherSuite>> = {
  '3DES': { name: '3DES', opensslName: 'des-ede-cbc', keyLength: 16, blockSize: 8, kdfHash: 'sha1' },
  'AES-128': { name: 'AES-128', opensslName: 'aes-128-cbc', keyLength: 16, blockSize: 16, kdfHash: 'sha1' },
  'AES-192': { name: 'AES-192', opensslName: 'aes-192-cbc', keyLength: 24, blockSize: 16, kdfHash: 'sha256' },
  'AES-256': { name: 'AES-256', opensslName: 'aes-256-cbc', keyLength: 32, blockSize: 16, kdfHash: 'sha256' },
};

export const MAC_LENGTH = 8;

/** The counter c of §9.7.1. */
export const KeyPurpose = { Encryption: 1, Mac: 2, Password: 3 } as const;

/** KDF(K, c), §9.7.1. DES ignores its parity bits, so they are not adjusted. */
export function deriveKey(suite: CipherSuite, secret: Buffer, purpose: number): Buffer {
  return hash(suite.kdfHash, secret, Buffer.of(0, 0, 0, purpose)).subarray(0, suite.keyLength);
}

function assertWholeBlocks({ length }: Buffer, blockSize: number): void {
  if (length === 0 || length % blockSize !== 0) {
    throw new FormatError('malformed', 'a cryptogram is not a whole number of blocks');
  }
}

/** CBC over whole blocks, with a zero IV unless one is given. */
export function encryptCbc(suite: CipherSuite, key: Buffer, data: Buffer, iv?: Buffer): Buffer {
  const cipher = createCipheriv(suite.opensslName, key, iv ?? Buffer.alloc(suite.blockSize)).setAutoPadding(false);
  return Buffer.concat([cipher.update(data), cipher.final()]);
}

export function decryptCbc(suite: CipherSuite, key: Buffer, data: Buffer, iv?: Buffer): Buffer {
  assertWholeBlocks(data, suite.blockSize);
  const cipher = createDecipheriv(suite.opensslName, key, iv ?? Buffer.alloc(suite.blockSize)).setAutoPadding(false);
  return Buffer.concat([cipher.update(data), cipher.final()]);
}

function xorInto(target: Buffer, offset: number, block: Buffer): void {
  for (let i = 0; i < block.length; i++) {
    target[offset + i] = (target[offset + i] ?? 0) ^ (block[i] ?? 0);
  }
}

/**
 * `encryptCbc` and `decryptCbc` under a key that is used many times. Setting up an OpenSSL context costs more than an
 * APDU's worth of data, so one runs on from message to message, and the block that it chains from is cancelled out.
 */
export class CbcKey {
  readonly #cipher: Cipher;
  #decipher: Decipher | undefined;
  readonly #suite: CipherSuite;
  readonly #key: Buffer;
  readonly #zero: Buffer;
  readonly #chained: Buffer;

  constructor(suite: CipherSuite, key: Buffer) {
    [this.#suite, this.#key] = [suite, key];
    [this.#chained, this.#zero] = [Buffer.alloc(suite.blockSize), Buffer.alloc(suite.blockSize)];
    this.#cipher = createCipheriv(suite.opensslName, key, this.#zero).setAutoPadding(false);
  }

  encrypt(data: Buffer, iv = this.#zero): Buffer {
    return this.encryptSpoiling(Buffer.from(data), iv);
  }

  /** Spares the copy, for data that the caller has no more use for. */
  encryptSpoiling(data: Buffer, iv = this.#zero): Buffer {
    assertWholeBlocks(data, iv.length);
    xorInto(data, 0, iv);
    xorInto(data, 0, this.#chained);
    const output = this.#cipher.update(data);
    for (let i = 0; i < iv.length; i++) {
      this.#chained[i] = output[output.length - iv.length + i] ?? 0;
    }
    return output;
  }

  decrypt(data: Buffer, iv = this.#zero): Buffer {
    assertWholeBlocks(data, iv.length);
    this.#decipher ??= createDecipheriv(this.#suite.opensslName, this.#key, this.#zero).setAutoPadding(false);
    return this.#decipher.update(Buffer.concat([iv, data])).subarray(iv.length);
  }
}

/** ISO 9797-1 padding method 2, of the parts joined. */
export function pad(data: Buffer | readonly Buffer[], blockSize: number): Buffer {
  const parts = Buffer.isBuffer(data) ? [data] : data;
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  const padded = Buffer.concat(parts, length + blockSize - (length % blockSize));
  padded[length] = 0x80;
  return padded;
}

export function unpad(padded: Buffer): Buffer {
  const end = padded.findLastIndex((byte) => byte !== 0);
  if (padded[end] !== 0x80) {
    throw new FormatError('malformed', 'decrypted data is not padded');
  }
  return padded.subarray(0, end);
}

/** ISO 9797-1 MAC algorithm 3. OpenSSL 3 has no single DES: 3DES with one key twice is the same. */
function retailMac(key: Buffer, padded: Buffer): Buffer {
  const des = CIPHER_SUITES['3DES'];
  const single = Buffer.concat([key.subarray(0, 8), key.subarray(0, 8)]);
  const chained = padded.length > 8 ? encryptCbc(des, single, padded.subarray(0, -8)).subarray(-8) : undefined;
  return encryptCbc(des, key, padded.subarray(-8), chained);
}

/** The MAC of data that is already padded, as secure messaging pads it (§9.8.1). */
export function macOfPadded(suite: CipherSuite, key: Buffer, padded: Buffer): Buffer {
  return suite.name === '3DES' ? retailMac(key, padded) : Buffer.from(cmac(padded, key).subarray(0, MAC_LENGTH));
}

/** NIST SP 800-38B §6.1: the subkey K1, which is twice the encrypted zero block in GF(2¹²⁸). */
function firstSubkey(aes: CbcKey): Buffer {
  const block = aes.encrypt(Buffer.alloc(16));
  const reduction = 0x87 & -(block.readUInt8() >> 7);
  return Buffer.from(block.map((byte, i) => (byte << 1) ^ (i < 15 ? block.readUInt8(i + 1) >> 7 : reduction)));
}

/**
 * Joins and pads the parts, and gives their `macOfPadded`, under a key that is used many times. The CMAC of whole blocks
 * is the end of their CBC encryption, with K1 added to the last (SP 800-38B §6.2): OpenSSL is faster at that than noble.
 */
export function sessionMac(suite: CipherSuite, key: Buffer): (parts: readonly Buffer[]) => Buffer {
  if (suite.name === '3DES') {
    return (parts) => retailMac(key, pad(parts, suite.blockSize));
  }
  const aes = new CbcKey(suite, key);
  const subkey = firstSubkey(aes);
  return (parts) => {
    const blocks = pad(parts, suite.blockSize);
    const last = blocks.length - suite.blockSize;
    xorInto(blocks, last, subkey);
    return aes.encryptSpoiling(blocks).subarray(last, last + MAC_LENGTH);
  };
}

/** The MAC with its own padding: method 2 for 3DES, CMAC's for AES (§4.3.3.2, §4.4.3.4). */
export function macOf(suite: CipherSuite, key: Buffer, data: Buffer): Buffer {
  return macOfPadded(suite, key, suite.name === '3DES' ? pad(data, suite.blockSize) : data);
}
