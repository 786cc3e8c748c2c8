// Counts the branches that our sources take. Load it after ../conformance/from-source.js, whose output it rewrites.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { register } from 'node:module';
import { isMainThread } from 'node:worker_threads';

const OURS = /^(?!.*\/(node_modules|specimens|testing)\/).*\/(libs|apps)\/[\w-]+\/src\/.*\.ts$/;
const MAX_BRANCHES = 1 << 17;
const CACHE = '.cache/fuzz/code';
const THIS_FILE = readFileSync(new URL(import.meta.url));

if (isMainThread) {
  const counts = new Uint32Array(MAX_BRANCHES);
  const taken = [];
  let reserved = 0;
  globalThis.fuzzCoverage = {
    /** The strings and numbers in the sources, as words for the mutators. */
    literals: [],
    /** The number of a file's first branch. */
    reserve: (count) => (reserved += count) - count,
    hit(branch) {
      if (counts[branch]++ === 0) taken.push(branch);
    },
    /** Calls `each` with every branch that was taken since the last call, and how often. */
    drain(each) {
      for (const branch of taken) {
        each(branch, counts[branch]);
        counts[branch] = 0;
      }
      taken.length = 0;
    },
  };
  register(import.meta.url);
}

function* nodesOf(node) {
  yield node;
  for (const child of Object.values(node).flat()) {
    if (typeof child?.type === 'string') yield* nodesOf(child);
  }
}

/** The expressions of a node that run only sometimes. */
function branchesOf(node) {
  switch (node.type) {
    case 'ConditionalExpression':
      return [node.consequent, node.alternate];
    case 'LogicalExpression':
      return [node.right];
    case 'ArrowFunctionExpression':
      return node.expression ? [node.body] : [];
    case 'ReturnStatement':
    case 'ThrowStatement':
      return node.argument ? [node.argument] : [];
    default:
      return [];
  }
}

async function instrument(source) {
  const { parse } = await import('acorn');
  let branches = 0;
  const hit = () => `fuzzCoverage.hit(firstBranch + ${branches++})`;
  const insertions = [];
  const literals = new Set();
  for (const node of nodesOf(parse(source, { ecmaVersion: 'latest', sourceType: 'module' }))) {
    if (node.type === 'BlockStatement') insertions.push([node.start + 1, `${hit()};`]);
    for (const { start, end } of branchesOf(node)) insertions.push([start, `(${hit()},`], [end, ')']);
    if (node.type === 'Literal' && /^(string|number)$/.test(typeof node.value) && /^\S{1,48}$/.test(node.value)) {
      literals.add(node.value);
    }
  }
  insertions.sort(([a], [b]) => a - b);
  const pieces = insertions.map(([at, text], index) => text + source.slice(at, insertions[index + 1]?.[0]));
  const words = JSON.stringify([...literals].filter((literal) => !/\.js$|^#/.test(literal)));
  const preamble = `var firstBranch = fuzzCoverage.reserve(${branches}); fuzzCoverage.literals.push(...${words});`;
  return `${preamble}${source.slice(0, insertions[0]?.[0])}${pieces.join('')}`;
}

/** Each target has a process of its own, and without the cache each would spend seconds here. */
export async function load(url, context, next) {
  if (!url.endsWith('.ts')) return next(url, context);
  const digest = createHash('sha256')
    .update(url)
    .update(THIS_FILE)
    .update(readFileSync(new URL(url)));
  const cached = `${CACHE}/${digest.digest('hex')}.js`;
  if (!existsSync(cached)) {
    const source = String((await next(url, context)).source);
    mkdirSync(CACHE, { recursive: true });
    writeFileSync(cached, OURS.test(url) ? await instrument(source) : source);
  }
  return { format: 'module', source: readFileSync(cached), shortCircuit: true };
}
