// The NDEF file of an NFC Forum Type 4 Tag. Short APDUs do for all of it.
import { fromHex } from '#pki/encoding';
import { MAX_SHORT_LC, Status } from '../../iso7816/apdu.js';
import { Aborted } from '../../result/aborted.js';
import { MAX_NDEF_BYTES } from '../engagement/ndef.js';
import type { NfcTag } from './drivers.js';
import { expectOk, transceive } from './tag.js';

const NDEF_AID = fromHex('D2 76 00 00 85 01 01');
const CAPABILITY_CONTAINER = fromHex('E1 03');
const CONTAINER_BYTES = 15;
/** Offsets in the capability container. */
const Container = { MaxRead: 3, MaxWrite: 5, FileTag: 7, FileId: 9 } as const;
const NDEF_FILE_CONTROL = 0x04;
/** The file starts with the length of its message. */
const NLEN_BYTES = 2;

const selectFile = (tag: NfcTag, data: Buffer): Promise<Buffer> =>
  expectOk(tag, 'SELECT of a file', { cla: 0x00, ins: 0xa4, p1: 0x00, p2: 0x0c, data });

async function readBinary(tag: NfcTag, start: number, length: number, maxRead: number): Promise<Buffer> {
  let bytes = Buffer.alloc(0);
  while (bytes.length < length) {
    const offset = start + bytes.length;
    const le = Math.min(length - bytes.length, maxRead);
    const data = await expectOk(tag, 'READ BINARY', { cla: 0x00, ins: 0xb0, p1: offset >> 8, p2: offset & 0xff, le });
    if (data.length === 0) {
      throw new Aborted('device-error', 'its NDEF file is shorter than it says');
    }
    bytes = Buffer.concat([bytes, data.subarray(0, le)]);
  }
  return bytes;
}

export class NdefFile {
  private constructor(
    private readonly tag: NfcTag,
    private readonly maxRead: number,
    private readonly maxWrite: number,
  ) {}

  /** Selects the file. `undefined`, after one command, for a card that has no NDEF application. */
  static async open(tag: NfcTag): Promise<NdefFile | undefined> {
    const { status } = await transceive(tag, { cla: 0x00, ins: 0xa4, p1: 0x04, p2: 0x00, data: NDEF_AID, le: 256 });
    if (status !== Status.Ok) {
      return undefined;
    }
    await selectFile(tag, CAPABILITY_CONTAINER);
    const container = await readBinary(tag, 0, CONTAINER_BYTES, CONTAINER_BYTES);
    const limit = (offset: number): number => Math.min(container.readUInt16BE(offset), MAX_SHORT_LC);
    const [maxRead, maxWrite] = [limit(Container.MaxRead), limit(Container.MaxWrite)];
    if (container[Container.FileTag] !== NDEF_FILE_CONTROL || Math.min(maxRead, maxWrite) < NLEN_BYTES) {
      throw new Aborted('device-error', 'its capability container describes no usable NDEF file');
    }
    await selectFile(tag, container.subarray(Container.FileId, Container.FileId + 2));
    return new NdefFile(tag, maxRead, maxWrite);
  }

  /** The message, without its length. It is empty while the tag has none ready. */
  async read(): Promise<Buffer> {
    const length = (await readBinary(this.tag, 0, NLEN_BYTES, this.maxRead)).readUInt16BE();
    if (length > MAX_NDEF_BYTES) {
      throw new Aborted('device-error', `its NDEF message is longer than ${MAX_NDEF_BYTES} bytes`);
    }
    return readBinary(this.tag, NLEN_BYTES, length, this.maxRead);
  }

  /** In one command if it fits. Otherwise the length is zero until the whole message is there. */
  async write(message: Buffer): Promise<void> {
    const nlen = Buffer.of(message.length >> 8, message.length & 0xff);
    if (NLEN_BYTES + message.length <= this.maxWrite) {
      await this.#update(0, Buffer.concat([nlen, message]));
      return;
    }
    await this.#update(0, Buffer.alloc(NLEN_BYTES));
    for (let offset = 0; offset < message.length; offset += this.maxWrite) {
      await this.#update(NLEN_BYTES + offset, message.subarray(offset, offset + this.maxWrite));
    }
    await this.#update(0, nlen);
  }

  #update(offset: number, data: Buffer): Promise<Buffer> {
    return expectOk(this.tag, 'UPDATE BINARY', { cla: 0x00, ins: 0xd6, p1: offset >> 8, p2: offset & 0xff, data });
  }
}
