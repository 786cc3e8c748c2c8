// Any JSON value as an indented outline.
import { type Paint, printable } from './terminal.js';

type Entry = readonly [label: string, value: unknown];

/** Longer text is a blob, which `--json` gives whole. */
const MAX_TEXT_LENGTH = 300;
const MAX_INLINE_LIST_LENGTH = 56;

function isNested(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

/** `dateOfBirth` as `date of birth`; a name such as `DG1` stays. */
function labelOf(key: string): string {
  return /^[a-z]/.test(key) ? key.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`) : key;
}

function entriesOf(value: object): Entry[] {
  if (Array.isArray(value)) {
    return value.map((item: unknown, index) => [String(index + 1), item]);
  }
  return Object.entries(value as Record<string, unknown>)
    .filter(([, item]) => item !== undefined && item !== '')
    .map(([key, item]) =>
      key === 'base64' && typeof item === 'string'
        ? ['bytes', Buffer.byteLength(item, 'base64')]
        : [labelOf(key), item],
    );
}

function scalar(value: unknown): string {
  if (typeof value === 'boolean') {
    return value ? 'yes' : 'no';
  }
  const text = typeof value === 'string' || typeof value === 'number' ? String(value) : 'none';
  return text.length > MAX_TEXT_LENGTH ? `${text.slice(0, MAX_TEXT_LENGTH)}… (${text.length} characters)` : text;
}

/** The value on one line, if it fits on one. */
function inline(value: unknown): string | undefined {
  if (!isNested(value)) {
    return scalar(value);
  }
  if (Object.keys(value).length === 0) {
    return 'none';
  }
  const list = Array.isArray(value) && !value.some(isNested) ? value.map(scalar).join(', ') : undefined;
  return list !== undefined && list.length <= MAX_INLINE_LIST_LENGTH ? list : undefined;
}

export function treeLines(value: object, paint: Paint, indent = '  '): string[] {
  const entries = entriesOf(value).map(([label, item]) => ({ label: printable(label), item, text: inline(item) }));
  const width = entries.reduce(
    (most, { label, text }) => (text === undefined ? most : Math.max(most, label.length)),
    0,
  );
  return entries.flatMap(({ label, item, text }) =>
    text === undefined
      ? [indent + paint(label, 'dim'), ...treeLines(item as object, paint, `${indent}  `)]
      : [`${indent}${paint(label.padEnd(width), 'dim')}  ${printable(text)}`],
  );
}
