import { expect, it } from '@jest/globals';
import { mergeMetrics } from './merge-metrics.js';

it('keeps the lines of a metric together, labels each with its worker, and does without a silent one', () => {
  const text = (n) =>
    `# TYPE up gauge\nup ${n}\n# TYPE t histogram\nt_bucket{route="GET /a",le="1"} ${n}\nt_sum{} ${n}\n`;
  expect(
    mergeMetrics([
      [1, text(5)],
      [2, undefined],
      [3, text(7)],
    ]).split('\n'),
  ).toEqual([
    '# TYPE up gauge',
    'up{worker="1"} 5',
    'up{worker="3"} 7',
    '# TYPE t histogram',
    't_bucket{worker="1",route="GET /a",le="1"} 5',
    't_sum{worker="1"} 5',
    't_bucket{worker="3",route="GET /a",le="1"} 7',
    't_sum{worker="3"} 7',
    '',
  ]);
});
