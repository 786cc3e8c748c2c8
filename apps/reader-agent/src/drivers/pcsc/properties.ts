// What a reader says of itself: PC/SC part 10.

/** §2.2 */
const GET_FEATURE_REQUEST = 3400;
/** §2.3 */
const FEATURE_GET_TLV_PROPERTIES = 0x12;
/** §2.6.14 */
const MAX_APDU_DATA_SIZE = 0x0a;

/** Of a list with one byte of tag and one of length. */
function fourBytes(list: Uint8Array, tag: number): Buffer | undefined {
  const bytes = Buffer.from(list);
  for (let at = 0; at + 6 <= bytes.length; at += 2 + bytes.readUInt8(at + 1)) {
    if (bytes[at] === tag && bytes[at + 1] === 4) {
      return bytes.subarray(at + 2, at + 6);
    }
  }
  return undefined;
}

/** 0 for a reader of short APDUs alone, and `undefined` for one that does not tell. The card is sent nothing. */
export async function maxApduData(
  control: (code: number) => Promise<Uint8Array>,
  controlCode: (code: number) => number,
): Promise<number | undefined> {
  try {
    const code = fourBytes(await control(controlCode(GET_FEATURE_REQUEST)), FEATURE_GET_TLV_PROPERTIES);
    // A feature's code is big-endian, and a property little-endian.
    return code && fourBytes(await control(code.readUInt32BE()), MAX_APDU_DATA_SIZE)?.readUInt32LE();
  } catch {
    return undefined;
  }
}
