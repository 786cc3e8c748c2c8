// Which test files a mutant has survived. Stryker runs all its tests again once any is new; with this, only the new.
import { hash } from 'node:crypto';
import { appendFileSync, existsSync, readFileSync } from 'node:fs';

export class Passes {
  #path;
  #known;
  #digests = new Map();

  constructor(path) {
    this.#path = path;
    this.#known = new Set(existsSync(path) ? readFileSync(path, 'utf8').split('\n') : []);
  }

  has(mutant, testFile) {
    return this.#known.has(this.#keyOf(mutant, testFile));
  }

  add(mutant, testFile) {
    appendFileSync(this.#path, `${this.#keyOf(mutant, testFile)}\n`);
  }

  #keyOf({ fileName, location, replacement }, testFile) {
    return hash('sha256', JSON.stringify([this.#digestOf(fileName), location, replacement, this.#digestOf(testFile)]));
  }

  #digestOf(file) {
    if (!this.#digests.has(file)) {
      this.#digests.set(file, hash('sha256', readFileSync(file)));
    }
    return this.#digests.get(file);
  }
}
