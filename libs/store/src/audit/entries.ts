// The lines of the audit log and of an export, and how they are hashed. docs/audit.md specifies both.
import { hash as hashOnce } from 'node:crypto';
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

/** `mac` shows a gateway that a holder of the secret wrote the record. */
export type ChainedRecord = AuditRecord & Link & { readonly mac?: string } & Readonly<Record<string, unknown>>;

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
  /** The records among these that the signer found in the store, and that no holder of the secret wrote there. */
  readonly forged?: readonly number[];
  /** The signer's current public key, and then the others that it holds. Each has signed. */
  readonly keys: readonly string[];
  readonly signatures: readonly string[];
}

export type AuditEntry = ChainedRecord | Checkpoint;

export const GENESIS: Link = { seq: 0, hash: '0'.repeat(64) };
export const MARK_BYTES = 16;

export const isCheckpoint = (entry: AuditEntry): entry is Checkpoint => entry.type === 'checkpoint';

const NEEDS_NO_ESCAPE = /^[ !#-[\]-~]*$/;

/** Cheaper than a call of JSON.stringify for each name and value. */
const quoted = (text: string): string => (NEEDS_NO_ESCAPE.test(text) ? `"${text}"` : JSON.stringify(text));

/** RFC 8785, so that a line means the same after a tool has spaced or sorted it. */
export function canonical(value: unknown, without: readonly string[] = []): string {
  if (typeof value !== 'object' || value === null) {
    return typeof value === 'string' ? quoted(value) : JSON.stringify(value);
  }
  if (Array.isArray(value)) {
    return `[${value.map((item) => canonical(item)).join(',')}]`;
  }
  let members = '';
  for (const key of Object.keys(value).sort()) {
    if (!without.includes(key)) {
      members += `,${quoted(key)}:${canonical((value as Record<string, unknown>)[key])}`;
    }
  }
  return `{${members.slice(1)}}`;
}

/** Of the content alone, so that a record is recognised after it has been moved and renumbered. */
export function digestOf(record: object): Buffer {
  return hashOnce('sha256', canonical(record, ['seq', 'hash', 'mac']), 'buffer');
}

export function nextHash(previous: string, digest: Buffer, mac = ''): string {
  return hashOnce('sha256', Buffer.concat([Buffer.from(previous, 'hex'), digest, Buffer.from(mac)]));
}

export const markOf = (digest: Buffer): string => digest.toString('hex', 0, MARK_BYTES);

export function marksOf({ marks }: Checkpoint): string[] {
  const bytes = Buffer.from(marks, 'base64');
  const count = Math.floor(bytes.length / MARK_BYTES);
  return Array.from({ length: count }, (_, i) => bytes.toString('hex', i * MARK_BYTES, (i + 1) * MARK_BYTES));
}

export function chained(
  record: AuditRecord,
  after: Link,
  keys?: { mac(digest: Buffer, after: Link): string },
): ChainedRecord {
  // Through JSON, so that what is hashed is what a reader will find.
  const content = JSON.parse(JSON.stringify(record)) as ChainedRecord;
  const digest = digestOf(content);
  const mac = keys?.mac(digest, after);
  return { ...content, seq: after.seq + 1, mac, hash: nextHash(after.hash, digest, mac) };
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
  const { id, time, type, seq, hash, mac, from, previous, marks, keys, signatures } = (value ??
    {}) as Partial<ChainedRecord>;
  const isLinked =
    [id, time, type, hash].every(isText) && isSeq(seq) && (mac === undefined || (isText(mac) && mac !== ''));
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

/** `undefined` for a line that is no JSON object of ours. Throws a `StartupError` for one from a newer release. */
export function parseLine(line: string, what: string): object | undefined {
  const value = tryDecode(line, what);
  return value && !isTooDeep(value) && !hasHiddenMembers(line, value) ? value : undefined;
}

/** `undefined` for a line that is no entry. */
export const parseEntry = (line: string): AuditEntry | undefined => asEntry(parseLine(line, 'An audit record'));
