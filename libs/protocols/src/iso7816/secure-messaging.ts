// Secure messaging, ICAO 9303-11 §9.8 and DIN NI-17.4 Annex D §5: the terminal's side.
import { FormatError, encodeTlv, fromBigInt, parseTlvs, secretsEqual } from '#pki';
import {
  type Command,
  MAX_EXTENDED_LE,
  MAX_SHORT_LC,
  MAX_SHORT_LE,
  type Response,
  isExtended,
  lengthField,
} from './apdu.js';
import {
  CbcKey,
  type CipherSuite,
  KeyPurpose,
  MAC_LENGTH,
  deriveKey,
  pad,
  sessionMac,
  unpad,
} from './cipher-suites.js';

const CLA_SECURE = 0x0c;
const Do = { PlainValue: 0x81, OddCryptogram: 0x85, Cryptogram: 0x87, Le: 0x97, Status: 0x99, Mac: 0x8e } as const;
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

/** Where the profiles of ISO 7816-4 differ. */
export interface Dialect {
  /** Whether an answer's data may come unencrypted, in data object 81. */
  readonly plainAnswers: boolean;
  /** The fewest leading bytes of the MAC that an answer may carry. */
  readonly minMacLength: number;
  /** Whether an answer without data must carry its status under the MAC. */
  readonly needsStatus: boolean;
  /** Whether a padded header that no data object follows is padded again. */
  readonly padsBareHeader: boolean;
}

const ICAO_9303: Dialect = { plainAnswers: false, minMacLength: MAC_LENGTH, needsStatus: false, padsBareHeader: true };

export interface PlainResponse extends Response {
  /** The answer had no data object 99, so its status is not under the MAC. */
  readonly hasBareStatus?: true;
}

export interface ProtectedCommand {
  readonly command: Command;
  /** Checks and decrypts the answer to this command. Throws `FormatError` if it is not authentic. */
  readonly unprotect: (response: Response) => PlainResponse;
}

/**
 * One session's keys and counter. Protecting a command takes two counter values, for it and for its answer, so a
 * whole batch can be protected in advance. The counter never goes back: a session that breaks is replaced.
 */
export class SecureMessaging {
  readonly #keys: SessionKeys;
  readonly #cbc: CbcKey;
  readonly #mac: (parts: readonly Buffer[]) => Buffer;
  readonly #dialect: Dialect;
  #ssc: Buffer;

  constructor(keys: SessionKeys, ssc = 0n, dialect = ICAO_9303) {
    this.#dialect = dialect;
    this.#keys = keys;
    this.#cbc = new CbcKey(keys.suite, keys.ksEnc);
    this.#mac = sessionMac(keys.suite, keys.ksMac);
    this.#ssc = fromBigInt(BigInt.asUintN(8 * keys.suite.blockSize, ssc), keys.suite.blockSize);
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
    const { ins, p1, p2, le } = command;
    const cla = command.cla | CLA_SECURE;
    const objects = this.#dataObject(sscCommand, command);
    if (le !== undefined) {
      objects.push(encodeTlv(Do.Le, lengthField(le, isExtended(command))));
    }
    const header = Buffer.from([cla, ins, p1, p2]);
    const isPadded = objects.length > 0 || this.#dialect.padsBareHeader;
    const mac = this.#mac([sscCommand, isPadded ? pad(header, this.#keys.suite.blockSize) : header, ...objects]);
    const data = Buffer.concat([...objects, encodeTlv(Do.Mac, mac)]);
    const isLong = isExtended(command) || data.length > MAX_SHORT_LC;
    return {
      command: { cla, ins, p1, p2, data, le: isLong ? MAX_EXTENDED_LE : MAX_SHORT_LE },
      unprotect: (response) => this.#unprotect(sscResponse, response),
    };
  }

  #nextSsc(): Buffer {
    const ssc = Buffer.from(this.#ssc);
    for (let at = ssc.length - 1, carry = 1; at >= 0 && carry > 0; at--) {
      const sum = ssc.readUInt8(at) + carry;
      ssc[at] = sum & 0xff;
      carry = sum >> 8;
    }
    return (this.#ssc = ssc);
  }

  /** Zero for 3DES (§9.8.6.1); the encrypted counter for AES (§9.8.7.1). */
  #iv(ssc: Buffer): Buffer | undefined {
    return this.#keys.suite.name === '3DES' ? undefined : this.#cbc.encrypt(ssc);
  }

  #dataObject(ssc: Buffer, { ins, data, plainValue }: Command): Buffer[] {
    if (data === undefined || data.length === 0) {
      return [];
    }
    return [plainValue ? encodeTlv(Do.PlainValue, data) : this.#cryptogram(ssc, ins, data)];
  }

  #cryptogram(ssc: Buffer, ins: number, data: Buffer): Buffer {
    const encrypted = this.#cbc.encryptSpoiling(pad(data, this.#keys.suite.blockSize), this.#iv(ssc));
    return ins & 1
      ? encodeTlv(Do.OddCryptogram, encrypted)
      : encodeTlv(Do.Cryptogram, Buffer.of(PADDING_INDICATOR), encrypted);
  }

  /** §9.8.4: [85 or 87] [99] 8E, and nothing else. */
  #unprotect(ssc: Buffer, response: Response): PlainResponse {
    const objects = parseTlvs(response.data);
    const mac = objects.pop();
    if (mac?.tag !== Do.Mac) {
      throw new FormatError('malformed', 'the answer is not protected');
    }
    const expected = this.#mac([ssc, response.data.subarray(0, objects.at(-1)?.end ?? 0)]);
    if (!secretsEqual(mac.value, expected.subarray(0, Math.max(mac.value.length, this.#dialect.minMacLength)))) {
      throw new FormatError('malformed', 'the answer has a wrong MAC');
    }

    const status = objects.at(-1)?.tag === Do.Status ? objects.pop()?.value : undefined;
    const [cryptogram, ...others] = objects;
    if (others.length > 0 || (status !== undefined && status.length !== 2)) {
      throw new FormatError('malformed', 'the protected answer has unknown parts');
    }
    if (this.#dialect.needsStatus && cryptogram === undefined && status === undefined) {
      throw new FormatError('malformed', 'the protected answer has neither data nor a status');
    }
    return {
      data: cryptogram === undefined ? Buffer.alloc(0) : this.#decrypt(ssc, cryptogram.tag, cryptogram.value),
      status: status?.readUInt16BE() ?? response.status,
      ...(status === undefined && { hasBareStatus: true }),
    };
  }

  #decrypt(ssc: Buffer, tag: number, value: Buffer): Buffer {
    if (tag === Do.PlainValue && this.#dialect.plainAnswers) {
      return value;
    }
    if (tag !== Do.OddCryptogram && (tag !== Do.Cryptogram || value[0] !== PADDING_INDICATOR)) {
      throw new FormatError('malformed', 'the protected answer has no cryptogram of a known form');
    }
    return unpad(this.#cbc.decrypt(tag === Do.Cryptogram ? value.subarray(1) : value, this.#iv(ssc)));
  }
}
