// Decoded CBOR, and readers for its types. Each reader takes the item, which may be missing, and its name for the error.
import { FormatError } from '../errors.js';

export const CborTag = { DateTime: 0, Bignum: 2, CoseMac0: 17, CoseSign1: 18, Embedded: 24, FullDate: 1004 } as const;

export type CborValue =
  /** A `bigint` only beyond `Number.MAX_SAFE_INTEGER`, so that equal numbers compare equal. */
  | { readonly type: 'integer'; readonly value: number | bigint }
  | { readonly type: 'bytes'; readonly value: Buffer }
  | { readonly type: 'text'; readonly value: string }
  | { readonly type: 'float'; readonly value: number }
  | { readonly type: 'boolean'; readonly value: boolean }
  | { readonly type: 'null' | 'undefined' }
  | { readonly type: 'array'; readonly items: readonly CborItem[] }
  | { readonly type: 'map'; readonly map: CborMap }
  | { readonly type: 'tag'; readonly tag: number; readonly content: CborItem };

/** `raw` is the item as it was received: what is hashed or signed is never encoded again. */
export type CborItem = CborValue & { readonly raw: Buffer };

export type CborKey = number | bigint | string | Buffer;

/** Keys of different types differ, as 1, "1" and h'31' do. How a key was encoded makes no difference. */
function identity(key: CborKey): number | bigint | string {
  // No UTF-8 decodes to a lone surrogate, so that marks a byte string and text can stay as it is.
  return typeof key === 'object' ? `\ud800${key.toString('latin1')}` : key;
}

/** A map's entries, in the order received. */
export class CborMap implements Iterable<readonly [CborKey, CborItem]> {
  private readonly entries = new Map<number | bigint | string, readonly [CborKey, CborItem]>();

  constructor(entries: Iterable<readonly [CborKey, CborItem]> = []) {
    for (const entry of entries) {
      const size = this.entries.size;
      if (this.entries.set(identity(entry[0]), entry).size === size) {
        throw new FormatError('malformed', 'a CBOR map has the same key twice');
      }
    }
  }

  get size(): number {
    return this.entries.size;
  }

  get(key: CborKey): CborItem | undefined {
    return this.entries.get(identity(key))?.[1];
  }

  [Symbol.iterator](): Iterator<readonly [CborKey, CborItem]> {
    return this.entries.values();
  }
}

type Typed<T> = CborItem & { readonly type: T };

function typed<T extends CborItem['type']>(item: CborItem | undefined, type: T, what: string): Typed<T> {
  if (item === undefined) {
    throw new FormatError('malformed', `${what} is missing`);
  }
  if (item.type !== type) {
    throw new FormatError('malformed', `${what} is of CBOR type ${item.type}, not ${type}`);
  }
  return item as Typed<T>;
}

export const cborBytes = (item: CborItem | undefined, what: string): Buffer => typed(item, 'bytes', what).value;
export const cborText = (item: CborItem | undefined, what: string): string => typed(item, 'text', what).value;
export const cborMap = (item: CborItem | undefined, what: string): CborMap => typed(item, 'map', what).map;

export function cborArray(item: CborItem | undefined, what: string): readonly CborItem[] {
  return typed(item, 'array', what).items;
}

export function cborInteger(item: CborItem | undefined, what: string): number {
  const { value } = typed(item, 'integer', what);
  if (typeof value === 'bigint') {
    throw new FormatError('too-large', `${what} is out of range`);
  }
  return value;
}

export function cborTagged(item: CborItem | undefined, tag: number, what: string): CborItem {
  const tagged = typed(item, 'tag', what);
  if (tagged.tag !== tag) {
    throw new FormatError('malformed', `${what} has CBOR tag ${tagged.tag}, not ${tag}`);
  }
  return tagged.content;
}

const RFC_3339 = /^(\d{4}-\d\d-\d\d)T([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d{1,9})?(Z|[+-]([01]\d|2[0-3]):[0-5]\d)$/;

/** A `tdate`. ISO 18013-5 §7.2.1 forbids fractions and offsets, but issuers write them. */
export function cborDateTime(item: CborItem | undefined, what: string): Date {
  const text = cborText(cborTagged(item, CborTag.DateTime, what), what);
  const day = RFC_3339.exec(text)?.[1];
  const time = new Date(text);
  // Date turns 30 February into a day in March.
  const inOwnZone = text.endsWith('Z') ? time : new Date(`${day ?? ''}T00:00:00Z`);
  if (day === undefined || inOwnZone.getUTCDate() !== Number(day.slice(8))) {
    throw new FormatError('malformed', `${what} is not an RFC 3339 date and time`);
  }
  return time;
}
