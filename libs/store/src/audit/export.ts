import { type ChainedRecord, type Checkpoint, inAscii, isCheckpoint, lineOf, parseEntry } from './entries.js';
import { ExportDigest } from './export-end.js';
import { FILTER_TYPE } from './export-verifier.js';
import type { AuditKeys } from './keys.js';

const CHUNK_LENGTH = 1 << 16;

/** A record is selected when it meets everything that is given. */
export interface AuditFilter {
  readonly from?: Date;
  /** Not included. */
  readonly to?: Date;
  readonly readerIds?: readonly string[];
  readonly verdicts?: readonly string[];
  readonly pseudonyms?: readonly string[];
  /** For a reader of the log who is limited to these groups, and so gets no checkpoints: they cover every group. */
  readonly groups?: readonly string[];
}

export const AUDIT_FORMATS = ['jsonl', 'csv'] as const;
export type AuditFormat = (typeof AUDIT_FORMATS)[number];

const isAmong = (wanted: readonly unknown[] | undefined, value: unknown): boolean => wanted?.includes(value) ?? true;

function matches(record: ChainedRecord, { from, to, readerIds, verdicts, pseudonyms, groups }: AuditFilter): boolean {
  const time = Date.parse(record.time);
  return (
    (from === undefined || time >= from.getTime()) &&
    (to === undefined || time < to.getTime()) &&
    isAmong(readerIds, record.readerId) &&
    isAmong(groups, record.group) &&
    isAmong(verdicts, record.verdict) &&
    isAmong(pseudonyms, record.pseudonym)
  );
}

type OnDamaged = (position: number) => void;

/** A line that cannot be read is passed on as text, so that the export is JSON and still shows the damage. */
async function* whole(lines: AsyncIterable<string>, onDamaged?: OnDamaged): AsyncGenerator<object> {
  let position = 0;
  for await (const line of lines) {
    position++;
    const entry = parseEntry(line);
    if (!entry) {
      onDamaged?.(position);
    }
    yield entry ?? { version: 1, type: 'damaged', text: line };
  }
}

/** The records, with the checkpoints that sign them and those that hand over to another key. */
async function* selection(
  lines: AsyncIterable<string>,
  filter: AuditFilter,
  onDamaged?: OnDamaged,
): AsyncGenerator<ChainedRecord | Checkpoint> {
  let [position, unsigned, keys] = [0, false, ''];
  for await (const line of lines) {
    position++;
    const entry = parseEntry(line);
    if (!entry) {
      onDamaged?.(position);
    } else if (
      isCheckpoint(entry) ? !filter.groups && (unsigned || entry.keys.join() !== keys) : matches(entry, filter)
    ) {
      unsigned = !isCheckpoint(entry);
      keys = isCheckpoint(entry) ? entry.keys.join() : keys;
      yield entry;
    }
  }
}

async function* filtered(
  lines: AsyncIterable<string>,
  filter: AuditFilter,
  onDamaged?: OnDamaged,
): AsyncGenerator<object> {
  // Through JSON, so that what is hashed is what a reader will find.
  yield JSON.parse(JSON.stringify({ version: 1, type: FILTER_TYPE, time: new Date(), filter })) as object;
  yield* selection(lines, filter, onDamaged);
}

async function* withEnd(values: AsyncIterable<object>, keys?: AuditKeys): AsyncGenerator<string> {
  const digest = new ExportDigest();
  for await (const value of values) {
    digest.add(value);
    yield lineOf(value);
  }
  yield lineOf(digest.end(keys));
}

/** New columns go at the end. */
const COLUMNS = [
  ...[
    'seq',
    'time',
    'type',
    'id',
    'origin',
    'readerId',
    'agentId',
    'group',
    'keyId',
    'kind',
    'verdict',
    'reason',
    'checks',
  ],
  ...['warnings', 'profile', 'trustSnapshot', 'pseudonym', 'host', 'software', 'details', 'hash'],
];

function textOf(value: unknown): string {
  if (Array.isArray(value)) {
    return value
      .map((item: unknown) => (typeof item === 'object' ? Object.values(item ?? {}).join(':') : textOf(item)))
      .join(' ');
  }
  return typeof value === 'string' ? value : value === undefined || value === null ? '' : JSON.stringify(value);
}

/**
 * RFC 4180, in ASCII. An apostrophe keeps a spreadsheet from running what starts like a formula, also where it splits
 * cells at semicolons and so ignores the quotes.
 */
function cell(value: unknown): string {
  const text = inAscii(textOf(value).replaceAll('\t', ' ')).replace(/(^|;)(?=[ "]*[=+\-@])/g, "$1'");
  return /[",;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

async function* csvRows(
  lines: AsyncIterable<string>,
  filter: AuditFilter,
  onDamaged?: OnDamaged,
): AsyncGenerator<string> {
  yield `${COLUMNS.join()}\r`;
  for await (const entry of selection(lines, filter, onDamaged)) {
    if (!isCheckpoint(entry)) {
      const others = Object.entries(entry).filter(
        ([name]) => name !== 'version' && name !== 'mac' && !COLUMNS.includes(name),
      );
      const row: Record<string, unknown> = { ...entry, details: Object.fromEntries(others) };
      yield `${COLUMNS.map((name) => cell(row[name])).join()}\r`;
    }
  }
}

interface ExportOptions {
  readonly filter?: AuditFilter;
  readonly format?: AuditFormat;
  /** They sign the last line. */
  readonly keys?: AuditKeys;
  /** Told the position, from 1, of each line that cannot be read. */
  readonly onDamaged?: OnDamaged;
}

/** An export in pieces of text. */
export async function* exportAudit(
  lines: AsyncIterable<string>,
  { filter = {}, format = 'jsonl', keys, onDamaged }: ExportOptions = {},
): AsyncGenerator<string> {
  const isFiltered = Object.values(filter).some((value) => value !== undefined);
  const rows =
    format === 'csv'
      ? csvRows(lines, filter, onDamaged)
      : withEnd(isFiltered ? filtered(lines, filter, onDamaged) : whole(lines, onDamaged), keys);
  let chunk = '';
  for await (const row of rows) {
    chunk += `${row}\n`;
    if (chunk.length >= CHUNK_LENGTH) {
      yield chunk;
      chunk = '';
    }
  }
  yield chunk;
}
