// Stands in for `@jest/globals`: it collects a file's tests as functions that can be called again and again.
import { bind } from 'jest-each';

export { expect } from 'expect';
import { ModuleMocker } from 'jest-mock';

const mocker = new ModuleMocker(globalThis);
export const jest = { fn: mocker.fn.bind(mocker) };

let scope;

export function describe(title, body) {
  const outer = scope;
  scope = { ...outer, titles: [...outer.titles, title], before: [...outer.before] };
  body();
  scope = outer;
}

export function it(title, body) {
  const { titles, before, tests } = scope;
  const run = async () => {
    for (const step of [...before, body]) {
      await step();
    }
  };
  tests.push({ name: [...titles, title].join(' '), run });
}

describe.each = bind(describe, false);
it.each = bind(it, false);

export const beforeEach = (hook) => void scope.before.push(hook);

/** The tests that a module declares as it loads. */
export async function collect(url) {
  const tests = [];
  scope = { titles: [], before: [], tests };
  await import(url);
  return tests;
}
