// Secure messaging from the card's side: ICAO 9303-11 §9.8.
import { FormatError, encodeTlv, fromBigInt, parseTlvs, secretsEqual } from '#pki';
import {
  CIPHER_SUITES,
  CbcKey,
  type CipherName,
  type CipherSuite,
  deriveKey,
  macOfPadded,
  pad,
  unpad,
} from '#protocols/ciphers';
import { type ChipCommand, Cla, Refusal, Sw, decodeLe, withStatus } from './apdu.js';
import type { SecureMessagingFault } from './behaviour.js';

const Do = { OddCryptogram: 0x85, Cryptogram: 0x87, Mac: 0x8e, Le: 0x97, Status: 0x99 } as const;
const PADDING_INDICATOR = Buffer.of(0x01);
const STATUS_AND_MAC_BYTES = 14;

const isOdd = (ins: number): boolean => (ins & 1) === 1;

export function flipLastBit(bytes: Buffer): Buffer {
  return Buffer.concat([bytes.subarray(0, -1), Buffer.of((bytes.at(-1) ?? 0) ^ 1)]);
}

export class ChipSession {
  readonly suite: CipherSuite;
  readonly ksEnc: Buffer;
  readonly ksMac: Buffer;
  /** The commands received under these keys. */
  commands = 0;
  private readonly cbc: CbcKey;

  /** Derives the session keys from a shared secret (§9.7.4). */
  constructor(
    cipher: CipherName,
    secret: Buffer,
    private ssc = 0n,
  ) {
    this.suite = CIPHER_SUITES[cipher];
    this.ksEnc = deriveKey(this.suite, secret, 1);
    this.ksMac = deriveKey(this.suite, secret, 2);
    this.cbc = new CbcKey(this.suite, this.ksEnc);
  }

  /** The plain command. Any error is a bare `Refusal` (§9.8.5). */
  unwrap(command: ChipCommand): ChipCommand {
    this.ssc++;
    this.commands++;
    try {
      return this.verifyAndDecrypt(command);
    } catch (error) {
      throw error instanceof FormatError ? new Refusal(Sw.SmObjectWrong, true) : error;
    }
  }

  /** The data field of the protected answer. */
  wrap(ins: number, data: Buffer, status: number, fault?: SecureMessagingFault): Buffer {
    this.ssc += fault === 'stale-counter' ? 0n : 1n;
    if (fault === 'unprotected') {
      return data;
    }
    const objects = Buffer.concat([
      ...(data.length > 0 && fault !== 'no-cryptogram' ? [this.cryptogram(ins, data, fault)] : []),
      ...(fault === 'no-status' ? [] : [encodeTlv(Do.Status, withStatus(status))]),
    ]);
    const mac = this.mac(objects);
    return fault === 'no-mac'
      ? objects
      : Buffer.concat([objects, encodeTlv(Do.Mac, fault === 'wrong-mac' ? flipLastBit(mac) : mac)]);
  }

  /** The most plain data whose protected answer fits the limit: for 256, 231 bytes with 3DES and 223 with AES. */
  room(limit: number): number {
    const cryptogramHeader = limit > 256 ? 5 : 4;
    const { blockSize } = this.suite;
    return Math.max(0, Math.floor((limit - STATUS_AND_MAC_BYTES - cryptogramHeader) / blockSize) * blockSize - 1);
  }

  private verifyAndDecrypt(command: ChipCommand): ChipCommand {
    const { cla, ins, p1, p2 } = command;
    const objects = parseTlvs(command.data);
    const mac = objects.pop();
    if (mac?.tag !== Do.Mac) {
      throw new Refusal(Sw.SmObjectMissing, true);
    }
    const header = pad(Buffer.of(cla, ins, p1, p2), this.suite.blockSize);
    const authentic = secretsEqual(mac.value, this.mac(header, ...objects.map(({ raw }) => raw)));
    // §9.8.4 fixes the order, and which cryptogram goes with which instruction.
    const take = (tag: number): Buffer | undefined => (objects[0]?.tag === tag ? objects.shift()?.value : undefined);
    const cryptogram = take(isOdd(ins) ? Do.OddCryptogram : Do.Cryptogram);
    const le = take(Do.Le) ?? Buffer.alloc(0);
    if (!authentic || objects.length > 0 || le.length > 2) {
      throw new Refusal(Sw.SmObjectWrong, true);
    }
    const data = cryptogram === undefined ? Buffer.alloc(0) : this.decrypt(ins, cryptogram);
    return { ...command, cla: cla & ~Cla.SecureMessaging, data, le: decodeLe(le) };
  }

  private decrypt(ins: number, cryptogram: Buffer): Buffer {
    if (!isOdd(ins) && cryptogram[0] !== PADDING_INDICATOR[0]) {
      throw new Refusal(Sw.SmObjectWrong, true);
    }
    return unpad(this.cbc.decrypt(cryptogram.subarray(isOdd(ins) ? 0 : 1), this.iv()));
  }

  private cryptogram(ins: number, data: Buffer, fault?: SecureMessagingFault): Buffer {
    const padded = pad(data, this.suite.blockSize);
    const encrypted = this.cbc.encrypt(fault === 'bad-padding' ? padded.fill(0x55, data.length) : padded, this.iv());
    return isOdd(ins) ? encodeTlv(Do.OddCryptogram, encrypted) : encodeTlv(Do.Cryptogram, PADDING_INDICATOR, encrypted);
  }

  private counter(): Buffer {
    return fromBigInt(BigInt.asUintN(8 * this.suite.blockSize, this.ssc), this.suite.blockSize);
  }

  /** Zero for 3DES (§9.8.6.1), the encrypted counter for AES (§9.8.7.1). */
  private iv(): Buffer | undefined {
    return this.suite.name === '3DES' ? undefined : this.cbc.encrypt(this.counter());
  }

  private mac(...parts: readonly Buffer[]): Buffer {
    return macOfPadded(this.suite, this.ksMac, pad(Buffer.concat([this.counter(), ...parts]), this.suite.blockSize));
  }
}
