// The status words of §13.2, §21, §22 and Annex D §5.3, and those of ISO 7816-4 §5.6 to which §22.2 refers.
import { statusText } from '../../iso7816/apdu.js';

const MEANINGS = new Map<number, string>([
  [0x9000, 'success'],
  [0x6281, 'part of the data may be corrupted'],
  [0x6282, 'the file or record ends before the length that was asked for'],
  [0x6283, 'the file is invalidated'],
  [0x6300, 'verification failed'],
  [0x6400, 'the command failed, and changed nothing'],
  [0x6581, "the card's memory has failed"],
  [0x6700, 'the length is wrong'],
  [0x6881, 'the card does not have this logical channel'],
  [0x6882, 'the card does not support secure messaging'],
  [0x6883, 'the last command of a chain was expected'],
  [0x6884, 'the card does not support command chaining'],
  [0x6981, "the command does not fit the file's structure"],
  [0x6982, 'the holder or the terminal must be authenticated first'],
  [0x6983, 'the authentication method is blocked'],
  [0x6984, 'the reference data is invalidated'],
  [0x6985, 'the conditions of use are not met'],
  [0x6986, 'no file is selected'],
  [0x6987, 'the data objects of secure messaging are missing'],
  [0x6988, 'the data objects of secure messaging are wrong'],
  [0x6a80, 'the data is wrong'],
  [0x6a81, 'the card does not have this function'],
  [0x6a82, 'the file or application is not there'],
  [0x6a83, 'the record is not there'],
  [0x6a84, 'the file is full'],
  [0x6a86, 'the parameters P1 and P2 are wrong'],
  [0x6a87, 'the length does not fit the parameters'],
  [0x6a88, 'the key or reference data is not there'],
  [0x6b00, 'the offset is outside the file'],
  [0x6d00, 'the card does not know this instruction'],
  [0x6e00, 'the card does not know this class'],
  [0x6f00, 'the card failed, and gives no cause'],
]);

/** X of 63CX. */
export function triesLeftIn(status: number): number | undefined {
  return status >> 4 === 0x63c ? status & 0x0f : undefined;
}

function meaningOf(status: number): string {
  const tries = triesLeftIn(status);
  if (tries !== undefined) {
    return `verification failed, and ${tries === 1 ? '1 try is' : `${tries} tries are`} left`;
  }
  switch (status >> 8) {
    case 0x61:
      return 'more data waits, and GET RESPONSE did not get it';
    case 0x6c:
      return `the card wants to be asked for ${status & 0xff || 256} bytes`;
    default:
      return MEANINGS.get(status) ?? "a status of the card's maker";
  }
}

/** `status 6983: the authentication method is blocked`. */
export function describeStatus(status: number): string {
  return `status ${statusText(status)}: ${meaningOf(status)}`;
}
