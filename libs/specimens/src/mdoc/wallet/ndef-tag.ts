// A wallet's NDEF application: a Type 4 Tag that hands over, ISO 18013-5 §8.2.2.1.
import { fromHex } from '#pki';
import { Tnf, countedText, encodeNdef, parseNdef } from '#protocols/transport';
import { type ChipCommand, Ins, Refusal, Sw, refuseUnless } from '../../chip/apdu.js';
import type { WalletSession } from './session.js';

const UPDATE_BINARY = 0xd6;
const [CONTAINER, NDEF_FILE] = ['e103', 'e104'];
const FILE_BYTES = 2048;
const SERVICE = countedText('urn:nfc:sn:handover');
/** TNEP 1.0; single response; waits of 1 ms, up to 15 times; messages as long as the file takes. */
const SERVICE_PARAMETERS = Buffer.concat([Buffer.of(0x10), SERVICE, fromHex('00 04 0F 07FE')]);

const uint16 = (value: number): Buffer => Buffer.of(value >> 8, value & 0xff);
const record = (type: string, payload: Buffer): Buffer => encodeNdef([{ tnf: Tnf.WellKnown, type, payload }]);

export class NdefTag {
  readonly #file = Buffer.alloc(FILE_BYTES);
  readonly #maxData: number;
  #selected?: string;
  #serviceSelected = false;
  #notReady = 0;

  constructor(private readonly session: WalletSession) {
    const { engagement, maxNdefData = 255 } = session.behaviour;
    this.#maxData = maxNdefData;
    this.#show(engagement === 'nfc-static' ? session.select() : record('Tp', SERVICE_PARAMETERS));
  }

  /** The answer's data. Throws a `Refusal`. */
  process({ ins, p1, p2, data, le }: ChipCommand): Buffer {
    const offset = p1 * 256 + p2;
    refuseUnless(data.length <= this.#maxData && le <= Math.max(this.#maxData, 15), Sw.WrongLength);
    switch (ins) {
      case Ins.Select:
        refuseUnless([CONTAINER, NDEF_FILE].includes(data.toString('hex')), Sw.FileNotFound);
        this.#selected = data.toString('hex');
        return Buffer.alloc(0);
      case Ins.ReadBinary:
        return this.#contents().subarray(offset, offset + le);
      case UPDATE_BINARY:
        refuseUnless(this.#selected === NDEF_FILE, Sw.NoCurrentFile);
        data.copy(this.#file, offset);
        if (offset === 0 && this.#file.readUInt16BE() > 0) {
          this.#respond(Buffer.from(this.#file.subarray(2, 2 + this.#file.readUInt16BE())));
        }
        return Buffer.alloc(0);
      default:
        throw new Refusal(Sw.UnknownInstruction);
    }
  }

  #contents(): Buffer {
    refuseUnless(this.#selected, Sw.NoCurrentFile);
    if (this.#selected === CONTAINER) {
      const [limit, file] = [uint16(this.#maxData), fromHex(`04 06 ${NDEF_FILE}`)];
      return Buffer.concat([fromHex('000F 20'), limit, limit, file, uint16(FILE_BYTES), fromHex('00 00')]);
    }
    return this.#notReady-- > 0 ? Buffer.alloc(2) : this.#file;
  }

  #respond(message: Buffer): void {
    const [first] = parseNdef(message);
    if (first?.type === 'Hr' && this.#serviceSelected) {
      this.#show(this.session.select(message));
    } else {
      this.#serviceSelected = first?.type === 'Ts' && first.payload.equals(SERVICE);
      this.#show(record('Te', Buffer.of(this.#serviceSelected ? 0 : 1)));
    }
    this.#notReady = this.session.behaviour.notReadyReads ?? 0;
  }

  #show(message: Buffer): void {
    Buffer.concat([uint16(message.length), message]).copy(this.#file);
  }
}
