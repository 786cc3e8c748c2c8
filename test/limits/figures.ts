// The figures of docs/limits.md, as the page states them and as the source has them.
import { readFileSync } from 'node:fs';
import { maxHeaderSize } from 'node:http';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { loadConfig } from '#runtime';
import { SOURCES } from './sources.js';

const UNITS = { KiB: 2 ** 10, MiB: 2 ** 20, s: 1000, min: 60_000 };

const figuresIn = (cell: string) =>
  Array.from(
    cell.matchAll(/(\d[\d,]*)(?: (KiB|MiB|s|min)\b)?/g),
    ([, digits, unit]) => Number(digits.replaceAll(',', '')) * (UNITS[unit] ?? 1),
  );

/** Where the constants are that a file with limits takes from another package. */
const IMPORTED = {
  '#messaging': 'libs/messaging/src/link/limits',
  '#protocols/transport': 'libs/protocols/src/mdoc/engagement/qr',
};

const [tables] = readFileSync('docs/limits.md', 'utf8').split('\n## What they cost');

/** By the start of each row, up to its first stop. */
export const STATED = new Map(
  Array.from(tables.matchAll(/^\| (?!Limit \||What \||---)(.*?) \| (.*?) \|/gm), ([, what, value]) => [
    what.split(/[;,.:] /)[0],
    figuresIn(value),
  ]),
);

/** Most of the constants are not exported, so they are read from the text. */
function constant(file: string, name: string) {
  const text = readFileSync(`${file}.ts`, 'utf8');
  const [, expression] =
    new RegExp(`^(?:export )?const ${name}\\b[^=]*= ([^]*?)(?: as const)?;$`, 'm').exec(text) ?? [];
  if (expression === undefined) {
    const [, path] = new RegExp(`^import \\{[^}]*\\b${name}\\b[^}]*\\} from '(.*?)(?:\\.js)?'`, 'm').exec(text);
    return constant(IMPORTED[path] ?? join(file, '..', path), name);
  }
  const others = (expression.replace(/\/\*.*?\*\//gs, '').match(/\b[A-Z][A-Z_]+\b/g) ?? []).map((other) => [
    other,
    constant(file, other),
  ]);
  return runInNewContext(`(${expression})`, Object.fromEntries(others));
}

export function inSource(row: string): number[] {
  const [file, ...names] = SOURCES[row].split(' ');
  const given = { setting: loadConfig({}), node: { maxHeaderSize } }[file];
  return names.map((path) => {
    const [name, field] = path.split('.');
    const value = given ? given[name] : constant(file, name);
    return field ? value[field] : value;
  });
}
