import { timingSafeEqual } from 'node:crypto';

/** A source of random bytes. Protocols take one, so that a worked example can be replayed. */
export type RandomBytes = (length: number) => Buffer;

/** Bytes from a hex literal in source code; spaces are allowed. */
export function fromHex(text: string): Buffer {
  const digits = text.replace(/\s+/g, '');
  if (!/^([0-9a-f]{2})*$/i.test(digits)) {
    throw new TypeError('not a hex string');
  }
  return Buffer.from(digits, 'hex');
}

export function toHex(bytes: Buffer): string {
  return bytes.toString('hex').toUpperCase();
}

/** The unsigned big-endian number. */
export function toBigInt(bytes: Buffer): bigint {
  return bytes.length === 0 ? 0n : BigInt(`0x${bytes.toString('hex')}`);
}

/** Unsigned and big-endian: in `length` bytes, or else in as few as it takes. */
export function fromBigInt(value: bigint, length?: number): Buffer {
  const digits = value.toString(16);
  const width = 2 * (length ?? Math.ceil(digits.length / 2));
  if (value < 0n || digits.length > width) {
    throw new RangeError('the number does not fit');
  }
  return Buffer.from(digits.padStart(width, '0'), 'hex');
}

export function bitLength(value: bigint): number {
  const digits = value.toString(16);
  return 4 * (digits.length - 1) + Math.max(1, 32 - Math.clz32(parseInt(digits.charAt(0), 16)));
}

/** Compares in a time that depends on the lengths alone: for MACs and tokens. */
export function secretsEqual(a: Buffer, b: Buffer): boolean {
  return a.length === b.length && timingSafeEqual(a, b);
}
