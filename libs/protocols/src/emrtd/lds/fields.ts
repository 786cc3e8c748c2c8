// The data elements of DG11, DG12 and DG16, read by a table that gives each its tag and its form.
import { isUtf8 } from 'node:buffer';
import type { Tlv } from '#pki';
import { knownPartOf } from '../mrz/dates.js';
import { type PersonName, partsOf, splitName } from '../mrz/text.js';
import { elementsIn } from './files.js';

/** Reads all the elements that have the field's tag; there is at least one. */
type Reader<T> = (first: Buffer, all: readonly Buffer[]) => T;
export type FieldTable<T> = { readonly [Name in keyof T]-?: readonly [tag: number, read: Reader<T[Name]>] };

/** Wraps a count and the elements that repeat. */
const REPEATED = 0xa0;

/** UTF-8 as the standard asks; bytes that are not UTF-8 are taken as Latin-1, which loses none of them. */
export function decodeString(value: Buffer): string {
  return value.toString(isUtf8(value) ? 'utf8' : 'latin1').replaceAll('\0', '');
}

export const parts = (value: Buffer): string[] => partsOf(decodeString(value));
export const text = (value: Buffer): string => parts(value).join(' ');
export const name = (value: Buffer): PersonName => splitName(decodeString(value));
export const names: Reader<PersonName[]> = (_, all) => all.map(name);

/** Malaysia, Taiwan and Bosnia pack dates as BCD, in half the bytes. */
function digitsOf(value: Buffer, length: number): string {
  return value.length * 2 === length ? value.toString('hex') : decodeString(value).trim();
}

/** YYYYMMDD as ISO 8601, as far as it is known. Any other text is given as it stands. */
export function date(value: Buffer): string {
  const digits = digitsOf(value, 8);
  return /^\d{4}[\d<X]{4}$/.test(digits)
    ? knownPartOf(digits.slice(0, 4), digits.slice(4, 6), digits.slice(6))
    : digits;
}

/** YYYYMMDDhhmmss as ISO 8601. The standard names no time zone. */
export function dateTime(value: Buffer): string {
  return digitsOf(value, 14).replace(/^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)$/, '$1-$2-$3T$4:$5:$6');
}

/** Reads the elements that are there. The tag list in front of them is ignored: Belarus's names the wrong tags. */
export function readFields<T>(template: Tlv, table: FieldTable<T>): T {
  const elements = elementsIn(template, REPEATED);
  const fields = Object.entries<readonly [number, Reader<unknown>]>(table).flatMap(([field, [tag, read]]) => {
    const values = elements.filter((element) => element.tag === tag).map(({ value }) => value);
    const filled = values.filter((value) => value.some((byte) => byte !== 0x3c && byte !== 0x20));
    return filled[0] === undefined ? [] : [[field, read(filled[0], filled)]];
  });
  return Object.fromEntries(fields) as T;
}
