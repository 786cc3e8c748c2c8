// Just enough of a terminal to try the chip's rules one command at a time: BAC, and 3DES secure messaging.
import { randomBytes } from 'node:crypto';
import { encodeTlv, fromBigInt, fromHex, hash, parseTlvs, toBigInt, toHex } from '#pki';
import { CIPHER_SUITES, decryptCbc, deriveKey, encryptCbc, macOf, pad, unpad } from '#protocols/ciphers';
import { parseCommand } from '../chip/apdu.js';
import type { PassportChip } from '../chip/passport-chip.js';

const DES = CIPHER_SUITES['3DES'];

export const SELECT_APPLICATION = '00A4040C07 A0000002471001';

/** A source that gives these values in turn, and fails when another length is asked for. */
export function replay(...values: string[]) {
  return (length: number) => {
    const value = fromHex(values.shift() ?? '');
    if (value.length !== length) throw new Error(`${length} random bytes were asked for, not ${value.length}`);
    return value;
  };
}

export const send = (chip: PassportChip, apdu: string | Buffer) =>
  toHex(chip.transmit(typeof apdu === 'string' ? fromHex(apdu) : apdu) as Buffer);

export class Terminal {
  private ksEnc: Buffer = Buffer.alloc(0);
  private ksMac: Buffer = Buffer.alloc(0);
  ssc = 0n;

  constructor(readonly chip: PassportChip) {}

  /** Selects the application and runs BAC. Returns the last status. */
  bac(mrzInformation = '', le = '28') {
    send(this.chip, SELECT_APPLICATION);
    const seed = hash('sha1', Buffer.from(mrzInformation)).subarray(0, 16);
    const rndIc = fromHex(send(this.chip, '0084000008')).subarray(0, 8);
    const rndIfd = randomBytes(8);
    // With a key share of zeros, the chip's share is the session's secret.
    const eIfd = encryptCbc(DES, deriveKey(DES, seed, 1), Buffer.concat([rndIfd, rndIc, Buffer.alloc(16)]));
    const answer = send(
      this.chip,
      `0082000028 ${toHex(eIfd)} ${toHex(macOf(DES, deriveKey(DES, seed, 2), eIfd))} ${le}`,
    );
    if (answer.length > 4) {
      const kIc = decryptCbc(DES, deriveKey(DES, seed, 1), fromHex(answer).subarray(0, 32)).subarray(16);
      this.restart(kIc, toBigInt(Buffer.concat([rndIc.subarray(4), rndIfd.subarray(4)])));
    }
    return answer.slice(-4);
  }

  restart(secret: Buffer, ssc = 0n) {
    this.ksEnc = deriveKey(DES, secret, 1);
    this.ksMac = deriveKey(DES, secret, 2);
    this.ssc = ssc;
  }

  protect(apdu: string, { cryptogramTag = 0 } = {}) {
    const { cla, ins, p1, p2, data, le, extended } = parseCommand(fromHex(apdu))!;
    const header = Buffer.of(cla | 0x0c, ins, p1, p2);
    const width = extended ? 2 : 1;
    const tag = cryptogramTag || (ins & 1 ? 0x85 : 0x87);
    const cryptogram = [Buffer.from(tag === 0x87 ? [1] : []), encryptCbc(DES, this.ksEnc, pad(data, 8))];
    const objects = Buffer.concat([
      ...(data.length > 0 ? [encodeTlv(tag, ...cryptogram)] : []),
      ...(le > 0 ? [encodeTlv(0x97, fromBigInt(BigInt(le % 256 ** width), width))] : []),
    ]);
    const body = Buffer.concat([objects, encodeTlv(0x8e, this.mac(pad(header, 8), objects))]);
    return Buffer.concat([header, fromBigInt(BigInt(body.length), extended ? 3 : 1), body, Buffer.alloc(width)]);
  }

  /** The plain answer in hex; `bare 6988` for a status alone, and `unverified` for a wrong or missing MAC. */
  unprotect(response: Buffer) {
    if (response.length === 2) return `bare ${toHex(response)}`;
    const objects = parseTlvs(response.subarray(0, -2));
    const mac = objects.pop();
    if (!mac?.value.equals(this.mac(...objects.map(({ raw }) => raw)))) return 'unverified';
    const plain = objects.map(({ tag, value }) =>
      tag === 0x99 ? value : unpad(decryptCbc(DES, this.ksEnc, value.subarray(tag === 0x87 ? 1 : 0))),
    );
    return toHex(Buffer.concat(plain));
  }

  /** Sends a command under secure messaging. */
  send(apdu: string) {
    return this.unprotect(this.chip.transmit(this.protect(apdu)) as Buffer);
  }

  private mac(...parts: Buffer[]) {
    return macOf(DES, this.ksMac, Buffer.concat([fromBigInt(++this.ssc, 8), ...parts]));
  }
}
