import { expect, it } from '@jest/globals';
import { parseProfile, parseTime } from './options.js';

it.each([
  ['2024-05-01', '2024-05-01T00:00:00.000Z'],
  [' 2024-05-01 09:30 ', '2024-05-01T09:30:00.000Z'],
  ['2024-05-01t09:30:15.5z', '2024-05-01T09:30:15.500Z'],
  ['2024-05-01T00:30:00+02:00', '2024-04-30T22:30:00.000Z'],
  ['2024-05-01T09:30:00-0330', '2024-05-01T13:00:00.000Z'],
  ['2024-05-01 09:30:00+02', '2024-05-01T07:30:00.000Z'],
])('reads --at "%s"', (text, want) => {
  expect(parseTime(text).toISOString()).toBe(want);
});

it.each(['01/02/2024', '2024-02-30', '2024-13-01', '2024-05-01T25:00', '2024', '1714555800', 'now', ''])(
  'refuses --at "%s"',
  (text) => {
    expect(() => parseTime(text)).toThrow('--at takes a time with the year first');
  },
);

it('finds a profile in any case, and lists them otherwise', () => {
  expect(parseProfile('TR-03135').name).toBe('tr-03135');
  expect(() => parseProfile('constructor')).toThrow('one of: default, tr-03135');
});
