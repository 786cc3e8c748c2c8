import { createHash } from 'node:crypto';

/** Numbers from 0 up to 1, the same for the same names. */
export function seeded(...names) {
  let count = 0;
  return () => createHash('sha256').update(`${names.join()} ${count++}`).digest().readUInt32BE() / 2 ** 32;
}
