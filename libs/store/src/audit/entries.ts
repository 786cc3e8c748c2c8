// The lines of the audit log and of an export, and how they are hashed. docs/audit.md specifies both.
import { createHash } from 'node:crypto';
import { tryDecode } from '../format.js';

/** What a writer gives. Its other fields depend on `type`; none is ever personal data. */
export interface AuditRecord {
  readonly version: 1;
  /** For an outcome, the id of its result. */
  readonly id: string;
  readonly time: string;
  readonly type: string;
}

/** A place in the chain. */
export interface Link {
  readonly seq: number;
  readonly hash: string;
}

export type ChainedRecord = AuditRecord & Link & Readonly<Record<string, unknown>>;

/** Signs the records `from` to `seq`, and stands right after the last of them. */
export interface Checkpoint extends AuditRecord, Link {
  readonly type: 'checkpoint';
  readonly from: number;
  /** The hash of the record before `from`. */
  readonly previous: string;
  /** The start of each record's digest. They name the very record that was touched, even in a recomputed chain. */
  readonly marks: string;
  /** Allows the records up to this one to be deleted. */
  readonly trimmed?: number;
  /** The signer's current public key, and then the others that it holds. Each has signed. */
  readonly keys: readonly string[];
  readonly signatures: readonly string[];
}

export type AuditEntry = ChainedRecord | Checkpoint;

export const GENESIS: Link = { seq: 0, hash: '0'.repeat(64) };
export const MARK_BYTES = 16;

export const isCheckpoint = (entry: AuditEntry): entry is Checkpoint => entry.type === 'checkpoint';

/** RFC 8785, so that a line means the same after a tool has spaced or sorted it. */
export function canonical(value: unknown, without: readonly string[] = []): string {
  if (typeof value !== 'object' || value === null) {
    return JSON.stringify(value);
  }
  if (Array.isArray(value)) {
    return `[${value.map((item) => canonical(item)).join(',')}]`;
  }
  let members = '';
  for (const key of Object.keys(value).sort()) {
    if (!without.includes(key)) {
      members += `,${JSON.stringify(key)}:${canonical((value as Record<string, unknown>)[key])}`;
    }
  }
  return `{${members.slice(1)}}`;
}

/** Of the content alone, so that a record is recognised after it has been moved and renumbered. */
export function digestOf(record: object): Buffer {
  return createHash('sha256')
    .update(canonical(record, ['seq', 'hash']))
    .digest();
}

export function nextHash(previous: string, digest: Buffer): string {
  return createHash('sha256').update(Buffer.from(previous, 'hex')).update(digest).digest('hex');
}

export const markOf = (digest: Buffer): string => digest.toString('hex', 0, MARK_BYTES);

export function marksOf({ marks }: Checkpoint): string[] {
  const bytes = Buffer.from(marks, 'base64');
  const count = Math.floor(bytes.length / MARK_BYTES);
  return Array.from({ length: count }, (_, i) => bytes.toString('hex', i * MARK_BYTES, (i + 1) * MARK_BYTES));
}

export function chained(record: AuditRecord, after: Link): ChainedRecord {
  // Through JSON, so that what is hashed is what a reader will find.
  const content = JSON.parse(JSON.stringify(record)) as ChainedRecord;
  return { ...content, seq: after.seq + 1, hash: nextHash(after.hash, digestOf(content)) };
}

/** JSON in ASCII, which neither a code page nor a terminal can take for anything else. */
export function inAscii(json: string): string {
  return json.replace(/[^ -~\t]/g, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

export const lineOf = (entry: object): string => inAscii(JSON.stringify(entry));

const isText = (value: unknown): boolean => typeof value === 'string';
const isSeq = (value: unknown): value is number => Number.isSafeInteger(value) && (value as number) > 0;
const isTexts = (value: unknown): boolean => Array.isArray(value) && value.length > 0 && value.every(isText);

export function asEntry(value: object | undefined): AuditEntry | undefined {
  const { id, time, type, seq, hash, from, previous, marks, keys, signatures } = (value ??
    {}) as Partial<ChainedRecord>;
  const isLinked = [id, time, type, hash].every(isText) && isSeq(seq);
  const isWhole =
    type !== 'checkpoint' || (isSeq(from) && [previous, marks].every(isText) && [keys, signatures].every(isTexts));
  return isLinked && isWhole ? (value as AuditEntry) : undefined;
}

const stringsIn = (json: string): number => json.replace(/\\./g, '').split('"').length;

/** JSON.parse keeps the last of two members with one name, while a person or another parser may read the first. */
function hasHiddenMembers(line: string, value: object): boolean {
  const again = JSON.stringify(value);
  return again !== line && stringsIn(again) !== stringsIn(line);
}

const MAX_DEPTH = 16;

function isTooDeep(value: unknown, depth = 0): boolean {
  const isNested = typeof value === 'object' && value !== null;
  return isNested && (depth > MAX_DEPTH || Object.values(value).some((inner) => isTooDeep(inner, depth + 1)));
}

/** `undefined` for a line that is no entry. Throws a `StartupError` for one from a newer release. */
export function parseEntry(line: string): AuditEntry | undefined {
  const entry = asEntry(tryDecode(line, 'An audit record'));
  return entry && !isTooDeep(entry) && !hasHiddenMembers(line, entry) ? entry : undefined;
}
