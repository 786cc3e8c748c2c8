/** A busy gateway meets a few hundred signers. Their certificates are under 2 kB. */
const MAX_ENTRIES = 1024;
const MAX_ENTRY_BYTES = 4096;

/**
 * Makes a parser give one object for the same bytes. It is for what many documents share, such as a signer's certificate
 * or a curve, and never for a holder's data. The parser must depend on the bytes alone: not on time, and not on trust.
 */
export function remembered<T extends object>(parse: (bytes: Buffer) => T): (bytes: Buffer) => T {
  const known = new Map<string, T>();
  return (bytes) => {
    if (bytes.length > MAX_ENTRY_BYTES) {
      return parse(bytes);
    }
    const key = bytes.toString('latin1');
    let value = known.get(key);
    if (value === undefined) {
      // Into memory of its own: a view, or a piece of Node's pool, would keep a holder's data alive.
      value = parse(Buffer.alloc(bytes.length, bytes));
      if (known.size >= MAX_ENTRIES) {
        known.delete(known.keys().next().value ?? '');
      }
      known.set(key, value);
    }
    return value;
  };
}
