// Lets Node run the TypeScript sources as they are: `node -C idgate-src --import ./from-source.js file.ts`.
import { existsSync, readFileSync } from 'node:fs';
import { register } from 'node:module';
import { isMainThread } from 'node:worker_threads';

const JSC = {
  target: 'es2023',
  parser: { syntax: 'typescript', decorators: true },
  transform: { legacyDecorator: true, decoratorMetadata: true },
};

if (isMainThread) {
  register(import.meta.url);
}

export function resolve(specifier, context, next) {
  const source = /^\.\.?\/.*\.js$/.test(specifier) && specifier.replace(/js$/, 'ts');
  return next(source && existsSync(new URL(source, context.parentURL)) ? source : specifier, context);
}

export async function load(url, context, next) {
  if (!url.endsWith('.ts')) {
    return next(url, context);
  }
  const { transformSync } = await import('@swc/core');
  const { code } = transformSync(readFileSync(new URL(url), 'utf8'), { filename: url, swcrc: false, jsc: JSC });
  return { format: 'module', source: code, shortCircuit: true };
}
