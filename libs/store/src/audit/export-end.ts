// The last line of an export. It signs every line before it, so that a part cannot be taken for the whole.
import { createHash } from 'node:crypto';
import { type Link, canonical, digestOf } from './entries.js';
import { type AuditKeys, type Signed, hasSignatures } from './keys.js';

const END_TYPE = 'export.end';

/** It has no keys and no signatures when it was made without the secret. */
export interface ExportEnd extends Signed {
  readonly version: 1;
  readonly time: string;
  readonly type: typeof END_TYPE;
  readonly digest: string;
}

export function isExportEnd(value: object | undefined): value is ExportEnd {
  const { type, time, digest, keys, signatures } = (value ?? {}) as Record<string, unknown>;
  const isWhole = typeof time === 'string' && typeof digest === 'string' && [keys, signatures].every(Array.isArray);
  return type === END_TYPE && isWhole;
}

/** Takes in the lines of an export, and then makes or checks its end, once. */
export class ExportDigest {
  readonly #hash = createHash('sha256');

  add(line: object, digest = digestOf(line)): void {
    const { seq = null, hash = null, mac = null } = line as Partial<Link> & { mac?: string };
    this.#hash.update(digest).update(canonical([seq, hash, mac]));
  }

  end(keys?: AuditKeys): ExportEnd {
    const time = new Date().toISOString();
    const body = { version: 1, time, type: END_TYPE, digest: this.#hash.digest('hex') } as const;
    return keys?.sign(body) ?? { ...body, keys: [], signatures: [] };
  }

  matches(end: ExportEnd): boolean {
    return end.digest === this.#hash.digest('hex') && hasSignatures(end);
  }
}
