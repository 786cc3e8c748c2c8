import { hash } from 'node:crypto';
import { FormatError } from '../errors.js';

/** Against eight million entries, another identifier matches by chance once in 10^22 look-ups. */
const WIDTH = 12;
/** The mean number of entries that share a bucket lies between this and twice this. */
const BUCKET_LOAD = 2;

/** A digest has one width and is evenly spread, whatever the identifiers are like. Node makes a string the fastest. */
function writeKey(id: Buffer, keys: Buffer, at: number): void {
  keys.write(hash('sha256', id, 'binary'), at, WIDTH, 'binary');
}

// A call of Buffer's `compare` or `copy` costs several times as much as three words do.
function compare(a: Buffer, at: number, b: Buffer, other: number): number {
  return (
    a.readUInt32BE(at) - b.readUInt32BE(other) ||
    a.readUInt32BE(at + 4) - b.readUInt32BE(other + 4) ||
    a.readUInt32BE(at + 8) - b.readUInt32BE(other + 8)
  );
}

function move(from: Buffer, at: number, to: Buffer, target: number): void {
  for (let word = 0; word < WIDTH; word += 4) {
    to.writeInt32BE(from.readInt32BE(at + word), target + word);
  }
}

/** Keys by their first bits. In sorted keys, bucket `b` lies between the offsets `starts[b]` and `starts[b + 1]`. */
function bucketsOf(keys: Buffer): { shift: number; starts: Uint32Array } {
  const shift = Math.min(31, Math.clz32(keys.length / WIDTH / BUCKET_LOAD) + 1);
  const starts = new Uint32Array(2 ** (32 - shift) + 1);
  for (let at = 0; at < keys.length; at += WIDTH) {
    const next = (keys.readUInt32BE(at) >>> shift) + 1;
    starts[next] = (starts[next] ?? 0) + WIDTH;
  }
  for (let bucket = 1; bucket < starts.length; bucket++) {
    starts[bucket] = (starts[bucket] ?? 0) + (starts[bucket - 1] ?? 0);
  }
  return { shift, starts };
}

/** A bucket sort, in linear time, that drops repeats. */
function sortedKeys(keys: Buffer): Buffer {
  const { shift, starts } = bucketsOf(keys);
  const ends = starts.slice();
  const sorted = Buffer.alloc(keys.length);
  for (let at = 0; at < keys.length; at += WIDTH) {
    const bucket = keys.readUInt32BE(at) >>> shift;
    let place = ends[bucket] ?? 0;
    ends[bucket] = place + WIDTH;
    for (; place > (starts[bucket] ?? 0) && compare(sorted, place - WIDTH, keys, at) > 0; place -= WIDTH) {
      move(sorted, place - WIDTH, sorted, place);
    }
    move(keys, at, sorted, place);
  }
  let end = 0;
  for (let at = 0; at < sorted.length; at += WIDTH) {
    if (at === 0 || compare(sorted, at, sorted, end - WIDTH) !== 0) {
      move(sorted, at, sorted, end);
      end += WIDTH;
    }
  }
  return sorted.subarray(0, end);
}

/** Millions of identifiers in one buffer: the first 12 bytes of the SHA-256 of each, sorted. It never changes. */
export class IdSet {
  readonly #shift: number;
  readonly #starts: Uint32Array;

  /** @param bytes Those of another set. This is a stored form. */
  constructor(readonly bytes: Buffer) {
    if (bytes.length % WIDTH !== 0) {
      throw new FormatError('truncated', 'a set of identifiers ends inside an entry');
    }
    ({ shift: this.#shift, starts: this.#starts } = bucketsOf(bytes));
  }

  static of(ids: Iterable<Buffer> & { readonly length: number }): IdSet {
    const keys = Buffer.alloc(ids.length * WIDTH);
    let at = 0;
    for (const id of ids) {
      writeKey(id, keys, at);
      at += WIDTH;
    }
    return new IdSet(sortedKeys(keys));
  }

  get size(): number {
    return this.bytes.length / WIDTH;
  }

  /** In a time that does not grow with the set. */
  has(id: Buffer): boolean {
    const key = Buffer.alloc(WIDTH);
    writeKey(id, key, 0);
    return this.#hasKey(key, 0);
  }

  union(other: IdSet): IdSet {
    const pieces: Buffer[] = [];
    let copied = 0;
    for (let at = 0; at < other.bytes.length; at += WIDTH) {
      if (!this.#hasKey(other.bytes, at)) {
        const place = this.#placeOf(other.bytes, at);
        pieces.push(this.bytes.subarray(copied, place), other.bytes.subarray(at, at + WIDTH));
        copied = place;
      }
    }
    return new IdSet(Buffer.concat([...pieces, this.bytes.subarray(copied)]));
  }

  without(other: IdSet): IdSet {
    const kept = Buffer.alloc(this.bytes.length);
    let end = 0;
    for (let at = 0; at < this.bytes.length; at += WIDTH) {
      if (!other.#hasKey(this.bytes, at)) {
        move(this.bytes, at, kept, end);
        end += WIDTH;
      }
    }
    return new IdSet(kept.subarray(0, end));
  }

  /** The offset of the first entry that is not below the key. */
  #placeOf(keys: Buffer, at: number): number {
    const bucket = keys.readUInt32BE(at) >>> this.#shift;
    const end = this.#starts[bucket + 1] ?? 0;
    let place = this.#starts[bucket] ?? 0;
    while (place < end && compare(this.bytes, place, keys, at) < 0) {
      place += WIDTH;
    }
    return place;
  }

  #hasKey(keys: Buffer, at: number): boolean {
    const place = this.#placeOf(keys, at);
    return place < this.bytes.length && compare(this.bytes, place, keys, at) === 0;
  }
}
