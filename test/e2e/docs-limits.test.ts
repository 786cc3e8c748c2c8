import { expect, it } from '@jest/globals';
import { STATED, inSource } from '../limits/figures.js';
import { SOURCES } from '../limits/sources.js';

it('docs/limits.md has a row for each source, and no other', () => {
  expect([...STATED.keys()]).toEqual(Object.keys(SOURCES));
});

it('docs/limits.md states the figures that the source has', () => {
  expect(Object.fromEntries(STATED)).toEqual(
    Object.fromEntries(Object.keys(SOURCES).map((row) => [row, inSource(row)])),
  );
});
