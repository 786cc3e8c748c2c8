export class Multimap<Value> {
  readonly #values = new Map<string, Value[]>();

  /** Does nothing without a key. */
  add(key: string | undefined, value: Value): void {
    if (key === undefined) {
      return;
    }
    const values = this.#values.get(key);
    if (values) {
      values.push(value);
    } else {
      this.#values.set(key, [value]);
    }
  }

  get(key: string | undefined): readonly Value[] {
    return (key === undefined ? undefined : this.#values.get(key)) ?? [];
  }
}
