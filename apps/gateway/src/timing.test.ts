import { getEventListeners, getMaxListeners } from 'node:events';
import { setImmediate as turn } from 'node:timers/promises';
import { expect, it } from '@jest/globals';
import { Tasks } from './timing.js';

it('repeats any number of steps under one signal, without a leak or a warning of one', async () => {
  const tasks = new Tasks(undefined);
  const running = new AbortController();
  for (let count = 0; count < 20; count++) {
    tasks.repeat('It failed', 60_000, running.signal, () => Promise.resolve());
  }
  await turn();
  const [waiting, allowed] = [getEventListeners(running.signal, 'abort').length, getMaxListeners(running.signal)];
  running.abort();
  await tasks.idle();

  expect(waiting).toBe(20);
  expect(allowed).toBeGreaterThanOrEqual(waiting);
  expect(getEventListeners(running.signal, 'abort')).toEqual([]);
});
