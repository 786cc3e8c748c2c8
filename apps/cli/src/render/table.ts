import { printable } from './terminal.js';

/** Rows in columns, under a heading. */
export function renderTable(heading: readonly string[], rows: readonly (readonly string[])[]): string {
  const lines = [heading, ...rows].map((row) => row.map(printable));
  const widths = heading.map((_, i) => Math.max(...lines.map((line) => line[i]?.length ?? 0)));
  return lines
    .map(
      (line) =>
        `${line
          .map((cell, i) => cell.padEnd(widths[i] ?? 0))
          .join('  ')
          .trimEnd()}\n`,
    )
    .join('');
}

export const toTheSecond = (time: string): string => time.replace(/\.\d+Z$/, 'Z');

export const standing = (revokedAt: string | undefined): string =>
  revokedAt === undefined ? 'active' : `revoked ${toTheSecond(revokedAt)}`;
