// Secure messaging from the card's side: DIN NI-17.4 Annex D §5. Unlike a passport, it encrypts only secrets.
import { FormatError, attempt, encodeTlv, fromBigInt, parseTlvs } from '#pki';
import { CIPHER_SUITES, decryptCbc, encryptCbc, macOfPadded, pad, unpad } from '#protocols/ciphers';
import { type ChipCommand, Refusal, Sw, dataObjects, decodeLe, withStatus } from '../chip/apdu.js';

const DES = CIPHER_SUITES['3DES'];
const BLOCK_BYTES = 8;
const MIN_CHECKSUM_BYTES = 4;
/** Table D.7. */
const Do = { Plain: 0x81, Cryptogram: 0x87, Checksum: 0x8e, Le: 0x97, Status: 0x99 } as const;
const PADDING_INDICATOR = 0x01;

export class SecureChannel {
  /** @param keys Ka(ENC) ‖ Kb(ENC) ‖ Ka(MAC) ‖ Kb(MAC). */
  constructor(
    private readonly keys: Buffer,
    private ssc: bigint,
    private readonly checksumBytes = BLOCK_BYTES,
  ) {}

  /** The plain command, and whether its data came encrypted. Any error is a bare `Refusal` (§5.3). */
  unwrap(command: ChipCommand): [ChipCommand, boolean] {
    const opened = attempt(() => this.open(command));
    if (opened instanceof FormatError) {
      throw new Refusal(Sw.SmObjectWrong, true);
    }
    return opened;
  }

  /** §5.2: the status is under the checksum only where there is no data. */
  wrap(data: Buffer, status: number, isSecret: boolean): Buffer {
    let object = data.length > 0 ? encodeTlv(Do.Plain, data) : encodeTlv(Do.Status, withStatus(status));
    if (isSecret && data.length > 0) {
      const encrypted = encryptCbc(DES, this.keys.subarray(0, 16), pad(data, BLOCK_BYTES));
      object = encodeTlv(Do.Cryptogram, Buffer.of(PADDING_INDICATOR), encrypted);
    }
    return Buffer.concat([object, encodeTlv(Do.Checksum, this.checksum(object).subarray(0, this.checksumBytes))]);
  }

  private open(command: ChipCommand): [ChipCommand, boolean] {
    const last = parseTlvs(command.data).at(-1);
    if (last?.tag !== Do.Checksum) {
      throw new Refusal(Sw.SmObjectMissing, true);
    }
    const covered = command.data.subarray(0, -last.raw.length);
    const expected = this.checksum(Buffer.of(command.cla, command.ins, command.p1, command.p2), covered);
    const objects = dataObjects(covered);
    const cryptogram = objects.get(Do.Cryptogram);
    const isAuthentic = expected.subarray(0, Math.max(MIN_CHECKSUM_BYTES, last.value.length)).equals(last.value);
    if (!isAuthentic || (cryptogram && cryptogram[0] !== PADDING_INDICATOR)) {
      throw new Refusal(Sw.SmObjectWrong, true);
    }
    const data = cryptogram
      ? unpad(decryptCbc(DES, this.keys.subarray(0, 16), cryptogram.subarray(1)))
      : (objects.get(Do.Plain) ?? Buffer.alloc(0));
    return [{ ...command, data, le: decodeLe(objects.get(Do.Le) ?? Buffer.alloc(0)) }, cryptogram !== undefined];
  }

  /** §5.5.2. The header and the run of objects are padded each by itself (ISO 7816-4:1995 §5.6.3.1). */
  private checksum(...parts: readonly Buffer[]): Buffer {
    this.ssc = BigInt.asUintN(64, this.ssc + 1n);
    const blocks = parts.filter(({ length }) => length > 0).map((part) => pad(part, BLOCK_BYTES));
    return macOfPadded(DES, this.keys.subarray(16), Buffer.concat([fromBigInt(this.ssc, BLOCK_BYTES), ...blocks]));
  }
}
