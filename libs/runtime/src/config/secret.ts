import { inspect } from 'node:util';

const HIDDEN = '[secret]';

/** A text that shows as `[secret]` wherever it is printed, logged or serialized. */
export class Secret {
  readonly #text: string;

  constructor(text: string) {
    this.#text = text;
  }

  reveal(): string {
    return this.#text;
  }

  toString(): string {
    return HIDDEN;
  }

  toJSON(): string {
    return HIDDEN;
  }

  [inspect.custom](): string {
    return HIDDEN;
  }
}
