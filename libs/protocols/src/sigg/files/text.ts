/** A field that should be ASCII, without its padding. Any other byte becomes `?`, so it is safe to show. */
export function asciiText(bytes: Buffer): string {
  const end = bytes.findLastIndex((byte) => byte !== 0x20 && !isUnused(byte));
  return bytes
    .toString('latin1', 0, end + 1)
    .replace(/[^ -~]/g, '?')
    .trimStart();
}

/** What fills the rest of a file, and may stand between its objects (ISO 7816-4 §6.3). */
export function isUnused(byte: number | undefined): boolean {
  return byte === 0x00 || byte === 0xff;
}
