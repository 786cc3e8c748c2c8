import { expect, it } from '@jest/globals';
import { byReader, overTime, summarize } from './statistics.js';

const reading = (verdict, ms, endedAt = 0, readerId = 'a') => ({ verdict, ms, endedAt, readerId });

it('counts only sessions without a verdict as errors, and leaves them out of the read time', () => {
  const readings = [reading('valid', 100, 9), reading('invalid', 300), reading('valid', 200), reading('aborted', 9000)];
  expect(summarize(readings)).toMatchObject({ total: 4, errorRate: 0.25, median: 200, p95: 300, last: readings[0] });
  expect(summarize([])).toMatchObject({ total: 0, errorRate: undefined, median: undefined });
});

it('keeps readers apart', () => {
  const summaries = byReader([reading('valid', 1), reading('aborted', 1, 0, 'b')]);
  expect([summaries.get('a').errorRate, summaries.get('b').errorRate]).toEqual([0, 1]);
});

it.each([0, 144_999, 145_001, 900_000, 3_480_000])('plots a reading that is %i ms old', (age) => {
  const now = 1_800_000_000_001;
  const { points } = overTime([reading('valid', 1, now - age), reading('valid', 1, now)], now);
  expect(points.reduce((sum, { total }) => sum + total, 0)).toBe(2);
});
