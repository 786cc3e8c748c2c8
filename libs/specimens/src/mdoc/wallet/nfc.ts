// A wallet on an NFC reader: engagement, and data retrieval by ENVELOPE (ISO 18013-5 §8.3.3.1.2).
import { encodeTlv } from '#pki';
import type { NfcTag } from '#protocols/transport';
import {
  type ChipCommand,
  Cla,
  Ins,
  Refusal,
  Sw,
  onlyObject,
  parseCommand,
  refuseUnless,
  withStatus,
} from '../../chip/apdu.js';
import { NdefTag } from './ndef-tag.js';
import type { WalletSession } from './session.js';

const NDEF_AID = 'd2760000850101';
const MDOC_AID = 'a0000002480400';
const SELECT_BY_NAME = 0x04;
const ENVELOPE = 0xc3;
const MESSAGE_TAG = 0x53;

export class WalletNfc implements NfcTag {
  readonly extendedLength = true;
  readonly #ndef?: NdefTag;
  readonly #chain: Buffer[] = [];
  #application?: string;
  #unsent: Buffer = Buffer.alloc(0);

  constructor(private readonly session: WalletSession) {
    this.#ndef = session.behaviour.engagement?.startsWith('nfc') ? new NdefTag(session) : undefined;
  }

  readonly transmit = async (apdu: Buffer): Promise<Buffer> => {
    try {
      const command = parseCommand(apdu);
      refuseUnless(command, Sw.WrongLength);
      return await this.#process(command);
    } catch (error) {
      if (error instanceof Refusal) {
        return withStatus(error.status);
      }
      throw error;
    }
  };

  async #process(command: ChipCommand): Promise<Buffer> {
    const { cla, ins, p1, data, le } = command;
    const method = this.session.methods.find((candidate) => candidate.type === 'nfc');
    if (ins === Ins.Select && p1 === SELECT_BY_NAME) {
      const aid = data.toString('hex');
      refuseUnless(aid === NDEF_AID ? this.#ndef : aid === MDOC_AID && method, Sw.FileNotFound);
      this.#application = aid;
      return withStatus(Sw.Ok);
    }
    if (this.#application === NDEF_AID && this.#ndef) {
      return withStatus(Sw.Ok, this.#ndef.process(command));
    }
    refuseUnless(
      this.#application === MDOC_AID && method && [ENVELOPE, Ins.GetResponse].includes(ins),
      Sw.UnknownInstruction,
    );
    refuseUnless(data.length <= method.maxCommandData && le <= method.maxResponseData, Sw.WrongLength);
    if (ins === ENVELOPE) {
      this.#chain.push(data);
      // Only the last command of a chain has an Le.
      refuseUnless((cla === Cla.Chaining) === (le === 0), Sw.WrongLength);
      if (cla === Cla.Chaining) {
        return withStatus(Sw.Ok);
      }
      const answer = await this.session.answer(onlyObject(Buffer.concat(this.#chain.splice(0)), MESSAGE_TAG));
      this.#unsent = answer ? encodeTlv(MESSAGE_TAG, answer) : Buffer.alloc(0);
    }
    return this.#nextPiece(le);
  }

  #nextPiece(le: number): Buffer {
    const piece = this.#unsent.subarray(0, le);
    this.#unsent = this.#unsent.subarray(le);
    const left = this.#unsent.length;
    return withStatus(left === 0 ? Sw.Ok : Sw.MoreData | (left > 0xff ? 0 : left), piece);
  }
}
