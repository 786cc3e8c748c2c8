// Readers for the shapes that requests, responses and the MSO share.
import { type CborItem, FormatError, cborMap, cborText } from '#pki';

/** Some wallets write null, or CBOR's undefined, for a field that they should leave out. */
export function present(item: CborItem | undefined): CborItem | undefined {
  return item?.type === 'null' || item?.type === 'undefined' ? undefined : item;
}

export function optional<T>(item: CborItem | undefined, read: (item: CborItem) => T): T | undefined {
  const given = present(item);
  return given && read(given);
}

/** A map whose keys are text, with each value read. */
export function textMap<T>(item: CborItem | undefined, what: string, read: (value: CborItem) => T): Map<string, T> {
  const entries = new Map<string, T>();
  for (const [key, value] of cborMap(item, what)) {
    if (typeof key !== 'string') {
      throw new FormatError('malformed', `${what} has a key that is not text`);
    }
    entries.set(key, read(value));
  }
  return entries;
}

/** Any minor version is accepted (§8.1). */
export function readVersion(item: CborItem | undefined, what: string): string {
  const version = cborText(item, `the version of ${what}`);
  if (!/^1\.\d{1,4}$/.test(version)) {
    throw new FormatError('unsupported', `the version of ${what} is not 1.x`);
  }
  return version;
}
