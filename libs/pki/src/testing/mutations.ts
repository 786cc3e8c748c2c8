import { expect } from '@jest/globals';
import fc from 'fast-check';
import { FormatError } from '../errors.js';

/** The bytes with one of them changed, or cut short. Never the original. */
export function mutationsOf(bytes: Buffer): fc.Arbitrary<Buffer> {
  const offset = fc.noBias(fc.nat(bytes.length - 1));
  const changed = fc.tuple(offset, fc.integer({ min: 1, max: 255 })).map(([at, mask]) => {
    const copy = Buffer.from(bytes);
    copy[at] ^= mask;
    return copy;
  });
  return fc.oneof(
    { arbitrary: changed, weight: 9 },
    { arbitrary: offset.map((at) => bytes.subarray(0, at)), weight: 1 },
  );
}

export function expectFormatErrorAtMost(run: () => unknown): void {
  try {
    run();
  } catch (error) {
    expect(error).toBeInstanceOf(FormatError);
  }
}
