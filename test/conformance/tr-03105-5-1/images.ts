// Images in the formats that the specimens lack. The gateway reads their headers, and never their pixels.
import { fromHex } from '#pki';
import { unsigned } from '../../../libs/specimens/src/passport/biometrics.js';

const box = (type: string, ...parts: Buffer[]) => {
  const body = Buffer.concat([Buffer.from(type), ...parts]);
  return Buffer.concat([unsigned(4 + body.length, 4), body]);
};

/** A whole JP2 file (ITU-T T.800) of one grey: a single tile, whose one packet is empty. */
export function jpeg2000(width: number, height: number): Buffer {
  const size = Buffer.concat([unsigned(width, 4), unsigned(height, 4), Buffer.alloc(8)]);
  const codestream = [
    fromHex('FF4F FF51 0029 0000'),
    size,
    size,
    fromHex('0001 07 01 01'),
    fromHex('FF52 000C 00 00 0001 00 00 04 04 00 01'),
    fromHex('FF5C 0004 40 40'),
    fromHex('FF90 000A 0000 0000000F 00 01 FF93 00 FFD9'),
  ];
  const header = box('ihdr', unsigned(height, 4), unsigned(width, 4), fromHex('0001 07 07 00 00'));
  return Buffer.concat([
    box('jP  ', fromHex('0D0A870A')),
    box('ftyp', Buffer.from('jp2 \0\0\0\0jp2 ')),
    box('jp2h', header, box('colr', fromHex('01 00 00 00000011'))),
    box('jp2c', ...codestream),
  ]);
}

/** The markers and the frame header of a WSQ image, without tables or coded data. */
export const wsq = (width: number, height: number) =>
  Buffer.concat([
    fromHex('FFA0 FFA2 0011 00 FF'),
    unsigned(height, 2),
    unsigned(width, 2),
    Buffer.alloc(9),
    fromHex('FFA1'),
  ]);
