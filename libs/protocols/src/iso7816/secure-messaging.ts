// Secure messaging, ICAO 9303-11 §9.8: the terminal's side.
import { FormatError, encodeTlv, fromBigInt, parseTlvs, secretsEqual } from '#pki';
import { type Command, MAX_EXTENDED_LE, MAX_SHORT_LE, type Response, isExtended, lengthField } from './apdu.js';
import {
  CbcKey,
  type CipherSuite,
  KeyPurpose,
  MAC_LENGTH,
  deriveKey,
  macOfPadded,
  pad,
  unpad,
} from './cipher-suites.js';

const CLA_SECURE = 0x0c;
const Do = { OddCryptogram: 0x85, Cryptogram: 0x87, Le: 0x97, Status: 0x99, Mac: 0x8e } as const;
const PADDING_INDICATOR = 0x01;

export interface SessionKeys {
  readonly suite: CipherSuite;
  readonly ksEnc: Buffer;
  readonly ksMac: Buffer;
}

/** §9.7.4 */
export function deriveSessionKeys(suite: CipherSuite, secret: Buffer): SessionKeys {
  return {
    suite,
    ksEnc: deriveKey(suite, secret, KeyPurpose.Encryption),
    ksMac: deriveKey(suite, secret, KeyPurpose.Mac),
  };
}

export interface ProtectedCommand {
  readonly command: Command;
  /** Checks and decrypts the answer to this command. Throws `FormatError` if it is not authentic. */
  readonly unprotect: (response: Response) => Response;
}

/**
 * One session's keys and counter. Protecting a command takes two counter values, for it and for its answer, so a
 * whole batch can be protected in advance. The counter never goes back: a session that breaks is replaced.
 */
export class SecureMessaging {
  readonly #keys: SessionKeys;
  readonly #cbc: CbcKey;
  #ssc: bigint;

  constructor(keys: SessionKeys, ssc = 0n) {
    this.#keys = keys;
    this.#cbc = new CbcKey(keys.suite, keys.ksEnc);
    this.#ssc = ssc;
  }

  /** The most plain bytes whose protected answer fits `limit` bytes: for 256, 231 with 3DES and 223 with AES. */
  capacity(limit: number = MAX_SHORT_LE): number {
    const { blockSize } = this.#keys.suite;
    const cryptogramHeader = limit > MAX_SHORT_LE ? 5 : 4;
    const statusAndMac = 4 + 2 + MAC_LENGTH;
    return Math.floor((limit - cryptogramHeader - statusAndMac) / blockSize) * blockSize - 1;
  }

  protect(command: Command): ProtectedCommand {
    const [sscCommand, sscResponse] = [this.#nextSsc(), this.#nextSsc()];
    const { ins, p1, p2, data, le } = command;
    const cla = command.cla | CLA_SECURE;
    const objects = Buffer.concat([
      ...(data === undefined || data.length === 0 ? [] : [this.#cryptogram(sscCommand, ins, data)]),
      ...(le === undefined ? [] : [encodeTlv(Do.Le, lengthField(le, isExtended(command)))]),
    ]);
    const mac = this.#mac(sscCommand, pad(Buffer.of(cla, ins, p1, p2), this.#keys.suite.blockSize), objects);
    const body = { cla, ins, p1, p2, data: Buffer.concat([objects, encodeTlv(Do.Mac, mac)]) };
    return {
      command: { ...body, le: isExtended(command) || isExtended(body) ? MAX_EXTENDED_LE : MAX_SHORT_LE },
      unprotect: (response) => this.#unprotect(sscResponse, response),
    };
  }

  #nextSsc(): Buffer {
    const { blockSize } = this.#keys.suite;
    this.#ssc = BigInt.asUintN(8 * blockSize, this.#ssc + 1n);
    return fromBigInt(this.#ssc, blockSize);
  }

  /** Zero for 3DES (§9.8.6.1); the encrypted counter for AES (§9.8.7.1). */
  #iv(ssc: Buffer): Buffer | undefined {
    return this.#keys.suite.name === '3DES' ? undefined : this.#cbc.encrypt(ssc);
  }

  #mac(ssc: Buffer, ...parts: readonly Buffer[]): Buffer {
    const { suite, ksMac } = this.#keys;
    return macOfPadded(suite, ksMac, pad(Buffer.concat([ssc, ...parts]), suite.blockSize));
  }

  #cryptogram(ssc: Buffer, ins: number, data: Buffer): Buffer {
    const encrypted = this.#cbc.encrypt(pad(data, this.#keys.suite.blockSize), this.#iv(ssc));
    return ins & 1
      ? encodeTlv(Do.OddCryptogram, encrypted)
      : encodeTlv(Do.Cryptogram, Buffer.of(PADDING_INDICATOR), encrypted);
  }

  /** §9.8.4: [85 or 87] [99] 8E, and nothing else. */
  #unprotect(ssc: Buffer, response: Response): Response {
    const objects = parseTlvs(response.data);
    const mac = objects.pop();
    if (mac?.tag !== Do.Mac) {
      throw new FormatError('malformed', 'the answer is not protected');
    }
    if (!secretsEqual(mac.value, this.#mac(ssc, response.data.subarray(0, objects.at(-1)?.end ?? 0)))) {
      throw new FormatError('malformed', 'the answer has a wrong MAC');
    }

    const status = objects.at(-1)?.tag === Do.Status ? objects.pop()?.value : undefined;
    const [cryptogram, ...others] = objects;
    if (others.length > 0 || (status !== undefined && status.length !== 2)) {
      throw new FormatError('malformed', 'the protected answer has unknown parts');
    }
    return {
      data: cryptogram === undefined ? Buffer.alloc(0) : this.#decrypt(ssc, cryptogram.tag, cryptogram.value),
      status: status?.readUInt16BE() ?? response.status,
    };
  }

  #decrypt(ssc: Buffer, tag: number, value: Buffer): Buffer {
    if (tag !== Do.OddCryptogram && (tag !== Do.Cryptogram || value[0] !== PADDING_INDICATOR)) {
      throw new FormatError('malformed', 'the protected answer has no cryptogram of a known form');
    }
    return unpad(this.#cbc.decrypt(tag === Do.Cryptogram ? value.subarray(1) : value, this.#iv(ssc)));
  }
}
