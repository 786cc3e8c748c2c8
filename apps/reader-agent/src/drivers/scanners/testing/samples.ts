/** The specimens of ICAO 9303 parts 4, 5 and 6. */
export const TD3 = ['P<UTOERIKSSON<<ANNA<MARIA<<<<<<<<<<<<<<<<<<<', 'L898902C36UTO7408122F1204159ZE184226B<<<<<10'];
export const TD1 = [
  'I<UTOD231458907<<<<<<<<<<<<<<<',
  '7408122F1204159UTO<<<<<<<<<<<6',
  'ERIKSSON<<ANNA<MARIA<<<<<<<<<<',
];
export const TD2 = ['I<UTOERIKSSON<<ANNA<MARIA<<<<<<<<<<<', 'D231458907UTO7408122F1204159<<<<<<<6'];

/** An engagement of a specimen wallet, with Y, Z, `-` and `_` in it. */
export const QR =
  'mdoc:owBjMS4wAYIB2BhYS6QBAiABIVggMafby3eMhxIZ5ccy3bcqlUh9Y2--5UwWEV7HUeslwrkiWCDfC2jFpRmZUi13RG5NFHnMsI-wN0W4A6j8PDL74xdzdQKBgwIBowD0AfULUG41ozs_uEkfvlg3YWvE_tI';

/** The frame of a 3M RTE6701: a binary length, a flag, three rows of which the first may be absent, and a checksum. */
export function rteFrame(rows: string[]) {
  const padded = rows.length === 2 ? ['', ...rows.map((row) => row.padEnd(44, '_'))] : rows;
  return `\x01\x00\x61OU\x02\x80${padded.join('\r')}\r\x03K`;
}

const US_KEYS = { 2: '1234567890-', 16: 'qwertyuiop', 30: 'asdfghjkl;', 44: 'zxcvbnm,', 28: '\n' };
const SHIFTED = { '<': ',', ':': ';', _: '-' };

/** A `struct input_event` of a 64-bit little-endian kernel. */
export function inputEvent(type: number, code: number, value: number) {
  const event = Buffer.alloc(24, 7);
  event.writeUInt16LE(type, 16);
  event.writeUInt16LE(code, 18);
  event.writeInt32LE(value, 20);
  return event;
}

/** With the scan code before it and the report after it, as a USB keyboard gives. */
export const key = (code: number, value: number) =>
  Buffer.concat([inputEvent(4, 4, 0x70000 + code), inputEvent(1, code, value), inputEvent(0, 0, 0)]);
export const tap = (code: number, held?: number) =>
  Buffer.concat(held ? [key(held, 1), key(code, 1), key(code, 0), key(held, 0)] : [key(code, 1), key(code, 0)]);

/** What a scanner that types for a US keyboard sends. */
export function keystrokes(text: string) {
  const taps = [...text].map((character) => {
    const plain = SHIFTED[character] ?? character.toLowerCase();
    const [first, row] = Object.entries(US_KEYS).find(([, keys]) => keys.includes(plain));
    return tap(Number(first) + row.indexOf(plain), plain === character ? undefined : 42);
  });
  return Buffer.concat(taps);
}
