// Under T=0 a PC/SC reader passes commands on as they are, so an APDU must be made a TPDU: ISO 7816-3 §12.2.
import { type Transmit, getResponse } from '#protocols/transport';

export const WRONG_LENGTH = Buffer.of(0x67, 0x00);

export const isExtended = (apdu: Buffer): boolean => apdu.length >= 7 && apdu[4] === 0;

/** The ATR that a reader makes up for a contactless card offers T=0, but APDUs go whole: PC/SC part 3 §3.1.3.2.3. */
export const isContactless = (atr: Buffer): boolean => /^3b8.8001/.test(atr.toString('hex'));

/** 61xx and 6Cxx are left to the caller, as under T=1. */
export async function transmitT0(transmit: Transmit, apdu: Buffer): Promise<Buffer> {
  if (apdu.length === 4) {
    return transmit(Buffer.concat([apdu, Buffer.of(0)]));
  }
  if (apdu.length !== 6 + (apdu[4] ?? 0)) {
    return transmit(apdu);
  }
  // Case 4: Le is cut off.
  const answer = await transmit(apdu.subarray(0, -1));
  if (answer.toString('hex') !== '9000') {
    return answer;
  }
  // Case 4S.2: the card has accepted the command without saying how much it has.
  const first = await transmit(getResponse(apdu, apdu.subarray(-1)));
  const data = first[0] === 0x6c && first.length === 2 ? await transmit(getResponse(apdu, first.subarray(1))) : first;
  return data.length > 2 || data[0] === 0x61 ? data : answer;
}
