/** A seeded source of choices (mulberry32), with the words that a mutation may put in. */
export class Choices {
  private readonly texts: string[];
  private readonly numbers: number[];

  constructor(
    private state: number,
    literals: readonly (string | number)[] = [],
    /** How many bytes a repetition may fill, once in a while. */
    private readonly floodBytes = 0,
  ) {
    this.texts = [...new Set(literals.filter((literal) => typeof literal === 'string'))];
    this.numbers = [...new Set(literals.filter((literal) => Number.isSafeInteger(literal)))] as number[];
  }

  /** From 0 to `bound - 1`. */
  below(bound: number): number {
    this.state = (this.state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(this.state ^ (this.state >>> 15), this.state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return Math.floor((((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32) * bound);
  }

  oneIn(chances: number): boolean {
    return this.below(chances) === 0;
  }

  of<T>(values: readonly T[]): T {
    return values[this.below(values.length)];
  }

  /** How often to repeat something of this length. */
  times(length: number): number {
    return this.floodBytes > 0 && this.oneIn(16) ? Math.ceil(this.floodBytes / (length || 1)) : this.of([2, 2, 3, 40]);
  }

  repeated(bytes: Buffer): Buffer {
    return bytes.length === 0 ? bytes : Buffer.alloc(bytes.length * this.times(bytes.length), bytes);
  }

  text(): string {
    return this.of(this.texts.length > 0 && !this.oneIn(3) ? this.texts : AWKWARD_TEXTS);
  }

  number(): number {
    return this.of(this.numbers.length > 0 && this.oneIn(2) ? this.numbers : EDGES);
  }
}

const EDGES = [0, 1, 2, 3, 0x7f, 0x80, 0xff, 0x100, 0x7fff, 0xffff, 2 ** 31 - 1, 2 ** 31, 2 ** 32 - 1, 2 ** 53 - 1];
const AWKWARD_TEXTS = [
  ...['', ' ', '\0', '\n', '\r\n', '<', '<<', '%', '\\', '\ufeff', '\u202e', '\u00df', '\u0130', '\u{1f600}'],
  ...['__proto__', 'constructor', 'toString', 'valueOf', 'toJSON', 'length'],
  ...['0000-00-00', '0000-01-01', '2024-02-30', '9999-12-31', '9999-12-31T23:59:59-23:59', '99991231235959Z'],
  ...['00000000', '99999999', 'http://', 'http://[', 'https://a.invalid/%'],
];
