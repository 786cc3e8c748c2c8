// Runs Stryker on each chosen part, then prints the mutants that no test noticed, and the scores. Needs Node 24.
import { globSync, rmSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { Stryker } from '../../.cache/stryker/node_modules/@stryker-mutator/core/dist/src/index.js';
import { PARTS } from './parts.js';

const print = (line) => process.stdout.write(`${line}\n`);
const expand = (globs) => globSync(globs.map((glob) => `libs/${glob}`)).sort();
const sourcesOf = (part) => expand(PARTS[part].mutate).filter((file) => !file.endsWith('.test.ts'));

function refuse(message) {
  process.stderr.write(`${message}\nUsage: npm run test:mutation -- [--force] [part or source file]...\n`);
  process.exit(2);
}

/** The files to mutate, by part. */
function choose(names) {
  const chosen = new Map();
  for (const name of names) {
    const file = relative('.', name);
    const part = Object.keys(PARTS).find((candidate) => candidate === name || sourcesOf(candidate).includes(file));
    if (part === undefined) {
      refuse(`${name} is neither a part nor a file of one. The parts: ${Object.keys(PARTS).join(', ')}.`);
    }
    chosen.set(part, [...(chosen.get(part) ?? []), ...(part === name ? sourcesOf(part) : [file])]);
  }
  return chosen;
}

async function mutate(part, files, force) {
  const passesFile = resolve(`.cache/mutation/${part}.passes`);
  if (force) {
    rmSync(passesFile, { force: true });
  }
  const mutants = await new Stryker({
    mutate: files,
    plugins: [resolve('test/mutation/runner.js'), resolve('test/mutation/prose.js')],
    testRunner: 'resident',
    resident: { files: expand(PARTS[part].tests), passesFile },
    ignorers: ['prose'],
    testRunnerNodeArgs: ['--conditions=idgate-src'],
    coverageAnalysis: 'perTest',
    mutator: { excludedMutations: ['StringLiteral', 'ObjectLiteral', 'OptionalChaining'] },
    ignoreStatic: !PARTS[part].hasTables,
    concurrency: 1,
    // Generous, for a machine that is busy: a timeout counts as noticed.
    timeoutMS: 60_000,
    incremental: true,
    incrementalFile: `.cache/mutation/${part}.json`,
    force,
    tempDirName: '.cache/mutation/sandboxes',
    cleanTempDir: 'always',
    ignorePatterns: ['/*', '!/libs', '!/docs', '!/package.json'],
    symlinkNodeModules: false,
    disableTypeChecks: false,
    reporters: ['progress-append-only'],
    logLevel: 'warn',
    warnings: { unknownOptions: false },
  }).runMutationTest();
  return mutants.filter(({ fileName }) => files.includes(relative('.', fileName)));
}

function printUnnoticed(mutants) {
  for (const { status, fileName, location, replacement } of mutants) {
    if (status === 'Survived' || status === 'NoCoverage') {
      const place = `${relative('.', fileName)}:${location.start.line}:${location.start.column}`;
      print(`${status} ${place} ${replacement.replace(/\s+/g, ' ')}`);
    }
  }
}

function scoreOf(mutants) {
  const count = (...statuses) => mutants.filter(({ status }) => statuses.includes(status)).length;
  const [noticed, survived, uncovered] = [count('Killed', 'Timeout'), count('Survived'), count('NoCoverage')];
  const all = noticed + survived + uncovered;
  const score = all === 0 ? 'none' : `${((100 * noticed) / all).toFixed(1)}%`;
  return [all, noticed, survived, uncovered, count('RuntimeError'), score].join(' | ');
}

function readArguments() {
  try {
    return parseArgs({ options: { force: { type: 'boolean', default: false } }, allowPositionals: true });
  } catch (error) {
    return refuse(error.message);
  }
}

const { values, positionals } = readArguments();
const rows = [];
for (const [part, files] of choose(positionals.length > 0 ? positionals : Object.keys(PARTS))) {
  print(`== ${part}`);
  const mutants = await mutate(part, files, values.force).catch((error) => {
    process.stderr.write(`${part} cannot be mutated: ${error.message}\n`);
    process.exit(1);
  });
  printUnnoticed(mutants);
  rows.push(`| ${part} | ${scoreOf(mutants)} |`);
}
print(['', '| Part | Mutants | Noticed | Survived | Not reached | Errors | Score |', ...rows].join('\n'));
