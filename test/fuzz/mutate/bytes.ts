import type { Choices } from './choices.js';

/** Changes `bytes`, and may borrow from `other`. */
export type Mutator = (bytes: Buffer, other: Buffer, choose: Choices) => Buffer;

export function bigEndian(value: number): Buffer {
  const digits = value.toString(16);
  return Buffer.from(digits.padStart(digits.length + (digits.length % 2), '0'), 'hex');
}

/** One change that knows nothing of the format. */
export const mutateBytes: Mutator = (bytes, other, choose) => {
  // Headers are short, and the images behind them long.
  const at = choose.below(choose.oneIn(3) ? Math.min(bytes.length, 64) : bytes.length + 1);
  const span = 1 + choose.below(choose.oneIn(4) ? bytes.length : 8);
  const splice = (removed: number, put: Buffer) =>
    Buffer.concat([bytes.subarray(0, at), put, bytes.subarray(at + removed)]);
  const put = (piece: Buffer) => splice(choose.oneIn(3) ? 0 : piece.length, piece);
  const from = choose.below(other.length);
  return choose.of([
    () => splice(1, Buffer.of(bytes[at] ^ (1 << choose.below(8)))),
    () => splice(1, Buffer.of(bytes[at] + choose.of([-1, 1]))),
    () => put(Buffer.of(choose.below(256))),
    () => put(bigEndian(choose.number())),
    () => put(Buffer.from(choose.text())),
    () => put(Buffer.alloc(span, choose.of([0, 0xff, 0x20, 0x39]))),
    () => put(other.subarray(from, from + span)),
    () => splice(span, Buffer.alloc(0)),
    () => splice(0, choose.repeated(choose.oneIn(2) ? bytes.subarray(at, at + span) : Buffer.from(choose.text()))),
    () => bytes.subarray(0, at),
  ])();
};
