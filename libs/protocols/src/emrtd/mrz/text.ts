import { FormatError } from '#pki/encoding';

/** Ten times the largest zone, which leaves room for any spacing and framing. */
const MAX_TEXT_LENGTH = 1000;

/**
 * Scanned or typed text without what carries no meaning: spaces, line ends, a scanner's framing characters, a
 * byte-order mark, letter case and full-width forms. `what` names the text in the error.
 */
export function compact(text: string, what: string): string {
  if (text.length > MAX_TEXT_LENGTH) {
    throw new FormatError('too-large', `${what} is longer than ${MAX_TEXT_LENGTH} characters`);
  }
  if (/^[A-Z0-9<]*$/.test(text)) {
    return text;
  }
  return text
    .normalize('NFKC')
    .replace(/[\s\p{Cc}\p{Cf}]/gu, '')
    .replace(/[a-z]/g, (letter) => letter.toUpperCase());
}

export function trimFillers(field: string): string {
  let end = field.length;
  while (field.charAt(end - 1) === '<') {
    end--;
  }
  return field.slice(0, end);
}

/** The parts between fillers. Issuers put fillers first, last and in runs, so empty parts are dropped. */
export function partsOf(field: string): string[] {
  return field
    .split('<')
    .map((part) => part.trim())
    .filter((part) => part !== '');
}

export interface PersonName {
  /** The primary identifier. */
  readonly surname: string;
  /** The secondary identifier; empty for a person with one name. */
  readonly givenNames: string;
}

/** ICAO 9303-3 §4.6: `<<` ends the surname, and `<` parts words. */
export function splitName(field: string): PersonName {
  const name = trimFillers(field).replace(/^<+/, '');
  const end = name.includes('<<') ? name.indexOf('<<') : name.length;
  return { surname: partsOf(name.slice(0, end)).join(' '), givenNames: partsOf(name.slice(end)).join(' ') };
}
