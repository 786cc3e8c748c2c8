// Holder references, TR-03110-3 §A.6.1: a country code, a mnemonic, and a sequence number of five characters.
import { TerminalError } from './errors.js';

const HOLDER_REFERENCE = /^[A-Z]{2}[\x21-\x7e\xa1-\xff]{0,9}[0-9A-Z]{5}$/;

/** Without the sequence number: the same for all certificates of one holder. */
export const nameOf = (reference: string): string => (reference.length > 5 ? reference.slice(0, -5) : reference);

const capitals = (text: string): string => text.replace(/[a-z]/g, (letter) => letter.toUpperCase());

/** A reference as it was typed. Only the mnemonic may have small letters, so the rest is put in capitals. */
export function checkedHolderReference(typed: string): string {
  const text = typed.trim().normalize();
  const reference = capitals(text.slice(0, 2)) + text.slice(2, -5) + capitals(text.slice(-5));
  if (text.length < 7 || !HOLDER_REFERENCE.test(reference)) {
    throw new TerminalError(
      'unusable',
      'A holder reference is two letters for the country, a name of up to nine characters of ISO 8859-1, ' +
        'and a sequence number of five digits or letters, such as UTGATE00001',
    );
  }
  return reference;
}

/** Counts on in the same style, and starts again at the end. Two leading letters are a country code, and stay. */
export function nextReference(reference: string): string {
  const sequence = reference.slice(-5);
  const counted = /^[A-Z]{2}/.test(sequence) ? sequence.slice(2) : sequence;
  const base = /^\d+$/.test(counted) ? 10 : 36;
  const next = (parseInt(counted, base) + 1) % base ** counted.length;
  return reference.slice(0, -counted.length) + next.toString(base).toUpperCase().padStart(counted.length, '0');
}
