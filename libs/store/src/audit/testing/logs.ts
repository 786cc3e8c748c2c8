import { hkdfSync } from 'node:crypto';
import { GENESIS, chained } from '../entries.js';
import { AuditKeys } from '../keys.js';
import { AuditLog } from '../log.js';
import { AuditVerifier } from '../verifier.js';

export const keysOf = (...secrets: string[]) =>
  new AuditKeys((purpose) => secrets.map((secret) => Buffer.from(hkdfSync('sha256', secret, '', purpose, 32))));

export const record = (id, fields = {}) => ({
  version: 1 as const,
  id: String(id),
  time: '2030-01-01T00:00:00.000Z',
  type: 'test',
  ...fields,
});

/** A log over an array that a test can read and change. */
export function logOver(lines: string[], keys?: AuditKeys, standing = new Map()) {
  async function* each(items) {
    yield* items;
  }
  const storage = {
    async extend(plan) {
      const additions = await plan({ newestFirst: () => each(lines.toReversed()), standing: () => standing });
      return lines.push(...additions.map(({ line }) => line)) >= 0;
    },
    lines: () => each(lines),
    trim: async (before) =>
      lines.splice(
        0,
        lines.findIndex((line) => JSON.parse(line).seq === before),
      ),
  };
  return new AuditLog(storage, keys);
}

/** Appends this many records, and signs them. */
export async function addSigned(
  lines: string[],
  count: number,
  keys: AuditKeys,
  fields: (seq: number) => object = () => ({}),
) {
  const log = logOver(lines, keys);
  const { seq } = await log.head();
  await Promise.all(
    Array.from({ length: count }, (_, i) => log.append(record(`r${seq + i + 1}`, fields(seq + i + 1)))),
  );
  await log.checkpoint();
  return lines;
}

export function verify(lines: string[], keys: AuditKeys, kept = [], Verifier = AuditVerifier) {
  const verifier = new Verifier(keys.publicKeys, kept);
  lines.forEach((line) => verifier.add(line));
  return verifier.finish();
}

/** What someone without the key can do after a change: renumber and rehash every record. */
export function rechained(lines: string[], keys?: AuditKeys) {
  let head = GENESIS;
  return lines.map((line) => {
    const entry = JSON.parse(line);
    const signer = keys ?? { mac: () => entry.mac };
    return entry.type === 'checkpoint' ? line : JSON.stringify((head = chained(entry, head, signer)));
  });
}
