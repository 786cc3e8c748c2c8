// Changes one object of a BER-TLV tree and mends the lengths around it, so that the change reaches what reads it.
import { FormatError, type Tlv, attempt, der, encodeTlv, parseTlvs } from '#pki';
import { type Mutator, bigEndian, mutateBytes } from './bytes.js';
import type { Choices } from './choices.js';

interface Place {
  readonly object: Tlv;
  /** The whole input, with these bytes in the object's place. */
  readonly replace: (bytes: Buffer) => Buffer;
}

/** Strings hold structures too: extensions, keys, the content of CMS. */
function* placesIn(bytes: Buffer, wrap = (inner: Buffer) => inner, depth = 0): Generator<Place> {
  const objects = depth > 24 ? [] : attempt(() => parseTlvs(bytes));
  for (const object of objects instanceof FormatError ? [] : objects.slice(0, 64)) {
    const start = object.end - object.raw.length;
    const replace = (put: Buffer) => wrap(Buffer.concat([bytes.subarray(0, start), put, bytes.subarray(object.end)]));
    yield { object, replace };
    const unusedBits = object.value.subarray(0, object.tag === 0x03 ? 1 : 0);
    if (object.constructed || [0x03, 0x04, 0x53].includes(object.tag)) {
      const inside = (inner: Buffer) => replace(encodeTlv(object.tag, unusedBits, inner));
      yield* placesIn(object.value.subarray(unusedBits.length), inside, depth + 1);
    }
  }
}

function changed({ tag, value, raw }: Tlv, donor: Tlv, choose: Choices): Buffer {
  const text = choose.text();
  return choose.of([
    () => Buffer.alloc(0),
    () => choose.repeated(raw),
    () => donor.raw,
    () => Buffer.concat(choose.oneIn(2) ? [raw, donor.raw] : [donor.raw, raw]),
    () => encodeTlv(tag),
    () => encodeTlv(tag, donor.value),
    () => encodeTlv(tag, mutateBytes(value, donor.value, choose)),
    () => encodeTlv(tag, mutateBytes(value, donor.value, choose)),
    () => encodeTlv(tag, bigEndian(choose.number())),
    () => (/^[01](\.\d{1,2})(\.\d+)+$/.test(text) ? der.oid(text) : encodeTlv(tag, Buffer.from(text))),
    () => encodeTlv(choose.of([donor.tag, tag ^ 1, tag ^ 0x20, choose.below(31), 0x80 + choose.below(9)]), value),
    () => encodeTlv(choose.of([0x30, 0x31, 0xa0, 0x04, 0x24]), raw),
    () => Buffer.concat([bigEndian(tag), Buffer.of(0x80), value, Buffer.of(0, 0)]),
  ])();
}

export const mutateTlv: Mutator = (bytes, other, choose) => {
  const places = [...placesIn(bytes)];
  if (places.length === 0) {
    return mutateBytes(bytes, other, choose);
  }
  const { object, replace } = choose.of(places);
  const donor = (choose.oneIn(2) && choose.of([...placesIn(other)])) || choose.of(places);
  return replace(changed(object, donor.object, choose));
};
