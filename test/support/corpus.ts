import { existsSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';

const root = resolve(process.env.IDGATE_CORPUS ?? '../shared/corpus');

/** The path of a file or folder of the corpus. A missing corpus fails the test: nothing is skipped. */
export function corpusPath(name: string): string {
  const path = resolve(root, name);
  if (!existsSync(path)) {
    throw new Error(`${path} is missing. Set IDGATE_CORPUS to the folder that holds the corpus.`);
  }
  return path;
}

export const corpusFile = (name: string): Buffer => readFileSync(corpusPath(name));
