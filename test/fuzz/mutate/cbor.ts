// Changes one item of a CBOR tree, also inside byte strings, and mends the headers around it.
import { type CborItem, EncodedCbor, FormatError, TaggedCbor, attempt, decodeCbor, encodeCbor } from '#pki';
import { type Mutator, mutateBytes } from './bytes.js';
import type { Choices } from './choices.js';
import { mutateTlv } from './tlv.js';

interface Place {
  readonly item: CborItem;
  /** The whole input, with these bytes in the item's place. */
  readonly replace: (bytes: Buffer) => Buffer;
}

const asIs = ({ raw }: CborItem) => new EncodedCbor(raw);

function childrenOf(item: CborItem): readonly CborItem[] {
  if (item.type === 'map') return Array.from(item.map, ([, value]) => value);
  return item.type === 'array' ? item.items : item.type === 'tag' ? [item.content] : [];
}

function* placesIn(bytes: Buffer, wrap = (inner: Buffer) => inner, depth = 0): Generator<Place> {
  const root = attempt(() => decodeCbor(bytes));
  const waiting = root instanceof FormatError || depth > 6 ? [] : [root];
  for (const item of waiting) {
    const start = item.raw.byteOffset - bytes.byteOffset;
    const replace = (put: Buffer) =>
      wrap(Buffer.concat([bytes.subarray(0, start), put, bytes.subarray(start + item.raw.length)]));
    yield { item, replace };
    waiting.push(...childrenOf(item).slice(0, 64));
    if (item.type === 'bytes') {
      yield* placesIn(item.value, (inner) => replace(encodeCbor(inner)), depth + 1);
    }
  }
}

/** Floats, the widest integers, simple values, and empty containers of definite and indefinite length. */
const ODDITIES = 'f97e00 f97c00 f93e00 1bffffffffffffffff 3bffffffffffffffff f4 f5 f6 f7 40 60 80 a0 9fff bfff 5fff'
  .split(' ')
  .map((hex) => Buffer.from(hex, 'hex'));

function edited<T>(members: readonly T[], fresh: T, choose: Choices): T[] {
  const at = choose.below(members.length + 1);
  return members.toSpliced(at, choose.below(2), ...choose.of([[], [fresh]]));
}

const indefiniteArray = (items: Buffer) => Buffer.concat([Buffer.of(0x9f), items, Buffer.of(0xff)]);

/** The same type, with other content. */
function varied(item: CborItem, donor: CborItem, choose: Choices) {
  switch (item.type) {
    case 'bytes':
      return (item.value[0] === 0x30 ? mutateTlv : mutateBytes)(item.value, donor.raw, choose);
    case 'text':
      return choose.oneIn(2) ? choose.text() : mutateBytes(Buffer.from(item.value), donor.raw, choose).toString();
    case 'array':
      if (choose.oneIn(2)) return edited(item.items, donor, choose).map(asIs);
      return new EncodedCbor(indefiniteArray(choose.repeated((choose.of(item.items) ?? donor).raw)));
    case 'map': {
      const key = choose.oneIn(3) ? choose.below(40) - 6 : choose.text();
      return new Map(edited([...item.map], [key, donor], choose).map(([name, value]) => [name, asIs(value)]));
    }
    default:
      return choose.oneIn(3) ? -1 - choose.below(40) : choose.number();
  }
}

export const mutateCbor: Mutator = (bytes, other, choose) => {
  const places = [...placesIn(bytes)];
  if (places.length === 0) {
    return mutateBytes(bytes, other, choose);
  }
  const { item, replace } = choose.of(places);
  const donor = ((choose.oneIn(2) && choose.of([...placesIn(other)])) || choose.of(places)).item;
  const change = choose.oneIn(2)
    ? () => encodeCbor(varied(item, donor, choose))
    : choose.of([
        () => donor.raw,
        () => choose.of(ODDITIES),
        () => encodeCbor([asIs(item)]),
        () => encodeCbor(new TaggedCbor(choose.of([0, 1, 2, 18, 24, 1004]), asIs(item))),
      ]);
  return replace(change());
};
