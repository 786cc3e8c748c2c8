import type { Checkpoint } from './entries.js';
import type { Problem } from './locate.js';

/**
 * Follows key rotations from the keys that the verifier was given. A checkpoint that two keys have signed links them:
 * forwards, it hands over to a new key; backwards, it vouches for what the older key signed before it.
 */
export class Signers {
  readonly #trusted: Set<string>;
  /** Every key that has been the current one. Such a key is never handed over to again: it may have been stolen. */
  readonly #used = new Set<string>();
  #last: readonly string[] = [];
  /** The checkpoints that no trusted key has vouched for yet. */
  #doubt?: Problem;

  constructor(given: readonly string[]) {
    this.#trusted = new Set(given);
  }

  get used(): string[] {
    return [...this.#used];
  }

  get doubt(): Problem | undefined {
    return this.#doubt;
  }

  trusts({ keys }: Pick<Checkpoint, 'keys'>): boolean {
    return keys.some((key) => this.#trusted.has(key));
  }

  knows(checkpoint: Checkpoint): boolean {
    return this.trusts(checkpoint) || checkpoint.keys.some((key) => this.#used.has(key));
  }

  /** Takes the next checkpoint whose signatures hold. Returns the earlier ones that now can never be vouched for. */
  admit(checkpoint: Checkpoint, line: number): Problem | undefined {
    const { keys, from, seq } = checkpoint;
    const [current = ''] = keys;
    const stranded = keys.some((key) => this.#last.includes(key)) ? undefined : this.#doubt;
    if (this.trusts(checkpoint)) {
      this.#doubt = undefined;
      if (!this.#used.has(current)) {
        this.#trusted.add(current);
      }
    } else {
      const earlier = stranded ? undefined : this.#doubt;
      this.#doubt = { kind: 'unknown-key', seq: from, line, ...earlier, through: seq };
    }
    this.#used.add(current);
    this.#last = keys;
    return stranded;
  }
}
