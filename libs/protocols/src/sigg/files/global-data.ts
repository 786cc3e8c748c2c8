// EF.GDO, §10.2.
import { readTlv } from '#pki';
import { asciiText, isUnused } from './text.js';

const SERIAL_NUMBER = 0x5a;
const HOLDER_NAME = 0x5f20;

export interface GlobalData {
  /** ICCSN. */
  readonly serialNumber?: Buffer;
  readonly holderName?: string;
}

export function parseGlobalData(file: Buffer): GlobalData {
  const values = new Map<number, Buffer>();
  for (let offset = 0; offset < file.length;) {
    const object = isUnused(file[offset]) ? undefined : readTlv(file, offset);
    if (object) {
      values.set(object.tag, object.value);
    }
    offset = object?.end ?? offset + 1;
  }
  const name = values.get(HOLDER_NAME);
  return { serialNumber: values.get(SERIAL_NUMBER), holderName: name && asciiText(name) };
}
