import { expect, it, jest } from '@jest/globals';
import { remembered } from './remembered.js';

const numbered = (number: number) => Buffer.from(String(number));

it('parses equal bytes once, and others anew', () => {
  const known = remembered((bytes) => ({ bytes }));
  expect(known(numbered(1))).toBe(known(numbered(1)));
  expect(known(numbered(2))).toEqual({ bytes: numbered(2) });
});

it('keeps nothing of the file that the bytes were in', () => {
  const file = Buffer.from('signer, holder');
  const { bytes } = remembered((own) => ({ bytes: own }))(file.subarray(0, 6));
  file.fill(0);
  expect(Buffer.from(bytes.buffer).toString()).toBe('signer');
});

it('forgets the oldest of more than 1,024, and never keeps more than 4 KiB', () => {
  const known = remembered(() => ({}));
  const values = Array.from({ length: 1025 }, (_, number) => known(numbered(number)));
  expect([known(numbered(1)) === values[1], known(numbered(0)) === values[0]]).toEqual([true, false]);
  expect(known(Buffer.alloc(4097))).not.toBe(known(Buffer.alloc(4097)));
});

it('does not remember a failure', () => {
  const known = remembered(jest.fn(() => ({})).mockImplementationOnce(() => JSON.parse('')));
  expect(() => known(numbered(1))).toThrow();
  expect(known(numbered(1))).toEqual({});
});
