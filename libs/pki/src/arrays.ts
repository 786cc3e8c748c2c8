/** As the arrays' own `flatMap`, which takes over a microsecond a call on Node 20. For code that every document runs. */
export function flatMap<Item, Part>(items: readonly Item[], partsOf: (item: Item) => readonly Part[]): Part[] {
  const all: Part[] = [];
  for (const item of items) {
    for (const part of partsOf(item)) {
      all.push(part);
    }
  }
  return all;
}
