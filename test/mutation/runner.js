// A Stryker test runner that loads the tests once and switches mutants in memory. Stryker's own runner for Jest loads
// every module again for each mutant, which costs seconds where the tests cost milliseconds.
import { transformSync } from '@swc/core';
import fc from 'fast-check';
import { readFileSync } from 'node:fs';
import { registerHooks } from 'node:module';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Passes } from './passes.js';
import { collect } from './suite.js';

const JSC = { target: 'es2023', parser: { syntax: 'typescript' } };
const stryker = (globalThis.__stryker__ ??= {});
const compiled = new Map();
const loaded = new Map();
const durations = new Map();
let generation = 0;

// A property test runs hundreds of cases, too many for each mutant. This stops it, and it is left out.
const PROPERTY_TEST = 'a property test';
fc.configureGlobal(
  Object.defineProperty({}, 'seed', {
    enumerable: true,
    get() {
      throw new Error(PROPERTY_TEST);
    },
  }),
);

registerHooks({
  resolve(specifier, context, next) {
    if (specifier === '@jest/globals') {
      return next(new URL('suite.js', import.meta.url).href, context);
    }
    const isSource = context.parentURL?.includes('.ts?') && specifier.startsWith('.');
    const found = next(isSource ? specifier.replace(/js$/, 'ts') : specifier, context);
    return found.url.endsWith('.ts') ? { ...found, url: `${found.url}?${generation}` } : found;
  },
  load(url, context, next) {
    const [file] = url.split('?');
    if (!file.endsWith('.ts')) {
      return next(url, context);
    }
    if (!compiled.has(file)) {
      compiled.set(file, transformSync(readFileSync(new URL(file), 'utf8'), { swcrc: false, jsc: JSC }).code);
    }
    return { format: 'module', source: compiled.get(file), shortCircuit: true };
  },
});

/** The next test gets new modules, and so empty caches and new fixtures. */
function forgetModules() {
  generation += 1;
  loaded.clear();
}

async function testsOf(file) {
  if (!loaded.has(file)) {
    loaded.set(file, await collect(pathToFileURL(file).href));
  }
  return loaded.get(file);
}

const fileOf = (id) => id.split('#')[0];

/** Why the test failed, or nothing if it passed. */
async function failureOf(id, mutant) {
  const [file, index] = id.split('#');
  const test = (await testsOf(file))[index];
  stryker.activeMutant = mutant;
  try {
    await test.run();
    return undefined;
  } catch (error) {
    return String(error).slice(0, 500);
  } finally {
    stryker.activeMutant = undefined;
  }
}

/** A failure counts only if the mutant caused it, and not what an earlier one left in a cache. */
async function failureCausedBy(mutant, id) {
  const failure = await failureOf(id, mutant);
  if (failure === undefined || (await failureOf(id)) === undefined) {
    return failure;
  }
  forgetModules();
  const afresh = await failureOf(id, mutant);
  forgetModules();
  return (await failureOf(id)) === undefined ? afresh : undefined;
}

async function dryRun(files) {
  const tests = [];
  for (const file of files) {
    for (const [index, { name }] of (await testsOf(file)).entries()) {
      const id = `${file}#${index}`;
      const start = performance.now();
      stryker.currentTestId = id;
      const failureMessage = await failureOf(id);
      stryker.currentTestId = undefined;
      if (failureMessage?.includes(PROPERTY_TEST)) {
        delete stryker.mutantCoverage?.perTest[id];
        continue;
      }
      const timeSpentMs = performance.now() - start;
      durations.set(id, timeSpentMs);
      const status = failureMessage === undefined ? 0 : 1;
      tests.push({ id, name: `${index} ${name}`, fileName: resolve(file), timeSpentMs, status, failureMessage });
    }
  }
  return { status: 'complete', tests, mutantCoverage: stryker.mutantCoverage };
}

/** The tests that killed last, which are the likeliest to kill the mutant next door. */
let killers = [];

async function mutantRun({ activeMutant, testFilter, hitLimit }, passes) {
  const untried = testFilter.filter((id) => !passes.has(activeMutant, fileOf(id)));
  const quickestFirst = untried.toSorted((a, b) => (durations.get(a) ?? 0) - (durations.get(b) ?? 0));
  let nrOfTests = 0;
  for (const id of new Set([...killers.filter((killer) => untried.includes(killer)), ...quickestFirst])) {
    Object.assign(stryker, { hitCount: 0, hitLimit });
    const failureMessage = await failureCausedBy(activeMutant.id, id);
    nrOfTests += 1;
    if (stryker.hitCount > hitLimit) {
      return { status: 'timeout', reason: 'An endless loop' };
    }
    if (failureMessage !== undefined) {
      killers = [...new Set([id, ...killers])].slice(0, 8);
      return { status: 'killed', killedBy: [id], failureMessage, nrOfTests };
    }
  }
  new Set(untried.map(fileOf)).forEach((file) => passes.add(activeMutant, file));
  return { status: 'survived', nrOfTests };
}

/** For a mutant in a table, which takes effect as its module loads. */
async function staticRun({ activeMutant }, files) {
  forgetModules();
  stryker.hitCount = undefined;
  let nrOfTests = 0;
  try {
    for (const file of files) {
      stryker.activeMutant = activeMutant.id;
      for (const index of (await testsOf(file)).keys()) {
        const id = `${file}#${index}`;
        const failureMessage = await failureOf(id, activeMutant.id);
        nrOfTests += 1;
        if (failureMessage !== undefined && !failureMessage.includes(PROPERTY_TEST)) {
          return { status: 'killed', killedBy: [id], failureMessage, nrOfTests };
        }
      }
    }
    return { status: 'survived', nrOfTests };
  } finally {
    stryker.activeMutant = undefined;
    forgetModules();
  }
}

function factory({ resident }) {
  const passes = new Passes(resident.passesFile);
  return {
    // No mutant needs a process of its own.
    capabilities: () => ({ reloadEnvironment: true }),
    dryRun: () => dryRun(resident.files),
    mutantRun: (options) => (options.testFilter ? mutantRun(options, passes) : staticRun(options, resident.files)),
  };
}
factory.inject = ['options'];

export const strykerPlugins = [{ kind: 'TestRunner', name: 'resident', factory }];
