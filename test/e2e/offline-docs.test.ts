import { readFileSync } from 'node:fs';
import { expect, it } from '@jest/globals';
import { ABORT_MESSAGES, PASSPORT_REASONS, PASSPORT_WARNINGS, PROFILES, READING_WARNINGS } from '#protocols';

const sections = new Map(
  readFileSync('docs/results.md', 'utf8')
    .split(/^#+ /m)
    .map((section) => [section.split('\n')[0], section]),
);

/** The codes in the first column of the section's last table, every row of which must say something in each cell. */
function documented(heading) {
  const table = sections
    .get(heading)
    .split('\n\n')
    .findLast((block) => block.startsWith('|'));
  const rows = table
    .trim()
    .split('\n')
    .slice(2)
    .map((row) => row.split('|').slice(1, -1));
  expect(rows.flat().filter((cell) => cell.trim() === '')).toEqual([]);
  return rows.flatMap(([codes]) => codes.match(/[a-z0-9-]+/g)).sort();
}

it.each([
  ...Object.entries(PASSPORT_REASONS),
  ['Warnings', [...PASSPORT_WARNINGS, ...READING_WARNINGS]],
  ['Abort reasons', Object.keys(ABORT_MESSAGES)],
  ['Verdicts', Object.keys(PROFILES)],
])('docs/results.md lists under "%s" exactly the codes that exist', (heading, codes) => {
  expect(documented(heading)).toEqual([...codes].sort());
});
