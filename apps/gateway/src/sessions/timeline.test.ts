import { afterEach, expect, it, jest } from '@jest/globals';
import { Recorder } from './timeline.js';

afterEach(() => void jest.useRealTimers());

it('reports the steps that last, and an outer one again when a step within it has ended', () => {
  jest.useFakeTimers();
  const reported = [];
  const { onStep } = new Recorder({ step: () => () => undefined }, (step) => reported.push(step));
  const run = (name, ms) => {
    const end = onStep(name);
    jest.advanceTimersByTime(ms);
    end();
  };
  const endOuter = onStep('read');
  run('pace', 1000);
  jest.advanceTimersByTime(1000);
  run('brief', 10);
  jest.advanceTimersByTime(1000);
  endOuter();
  expect([reported, jest.getTimerCount()]).toEqual([['pace', 'read'], 0]);
});
