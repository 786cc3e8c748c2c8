import { FormatError } from '#pki/encoding';

const WEIGHTS = [7, 3, 1];
const DIGIT_0 = 0x30;
const FILLER = 0x3c;
const LETTER_A = 0x41;

/** ICAO 9303-3 §4.9: digits count as themselves, A to Z as 10 to 35, and the filler as 0. */
export function checkDigit(text: string): string {
  if (!/^[A-Z0-9<]*$/.test(text)) {
    throw new FormatError('malformed', 'a check digit covers only A to Z, 0 to 9 and <');
  }
  let sum = 0;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    sum += (code === FILLER ? 0 : code - (code < LETTER_A ? DIGIT_0 : LETTER_A - 10)) * (WEIGHTS[index % 3] ?? 0);
  }
  return String(sum % 10);
}
