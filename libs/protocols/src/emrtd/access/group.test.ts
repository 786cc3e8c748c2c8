import { getDiffieHellman } from 'node:crypto';
import { expect, it } from '@jest/globals';
import { fromBigInt, standardizedParameters, toBigInt } from '#pki';
import { ephemeralKey, groupOf } from './group.js';

const group = groupOf(standardizedParameters(0));
const chipKey = group.power(group.generator, 7n);
const isShort = (base, k) => group.power(base, k).length < 128;
const drawing =
  (...scalars) =>
  (length) =>
    fromBigInt(scalars.shift(), length);

function firstShort(base) {
  let k = 2n;
  while (!isShort(base, k)) {
    k++;
  }
  return k;
}

it('draws again when the DH public value would start with a zero byte', () => {
  const random = drawing(firstShort(group.generator), 3n);
  expect(ephemeralKey(group, group.generator, random).privateKey).toBe(3n);
});

it('draws again when the DH secret with a static key would start with a zero byte', () => {
  const k = firstShort(chipKey);
  expect(isShort(group.generator, k)).toBe(false);
  expect(ephemeralKey(group, group.generator, drawing(k, 3n), chipKey).privateKey).toBe(3n);
});

it('settles for a short value in a group that gives no other, and pads its secret (PKCS #3 §8.3)', () => {
  const k = firstShort(group.generator);
  const { publicKey } = ephemeralKey(group, group.generator, (length) => fromBigInt(k, length));
  expect(group.secret(publicKey)).toEqual(Buffer.concat([Buffer.of(0), publicKey]));
});

it('refuses a DH value outside the subgroup (RFC 2631 §2.1.5)', () => {
  const { p } = standardizedParameters(0).group;
  for (const y of [0n, 1n, 2n, p - 1n, p + 1n]) {
    expect(() => group.validate(fromBigInt(y))).toThrow('not in the group');
  }
  expect(group.validate(Buffer.concat([Buffer.of(0), chipKey]))).toEqual(chipKey);
});

it('draws a DH key of 512 bits where the order is longer', () => {
  const p = toBigInt(getDiffieHellman('modp14').getPrime());
  const large = groupOf({ type: 'dh', group: { p, g: 2n, q: p >> 1n } });
  expect(ephemeralKey(large, large.generator, (length) => Buffer.alloc(length, 0x7f)).privateKey).toBe(
    toBigInt(Buffer.alloc(64, 0x7f)),
  );
});

it.each([0, 12, 13])('maps to s·G + m·P in the group %d, and refuses the neutral element', (id) => {
  const each = groupOf(standardizedParameters(id));
  const element = each.power(each.generator, 7n);
  expect(each.mappedGenerator(5n, element, 3n)(11n)).toEqual(each.power(each.generator, 11n * (5n + 3n * 7n)));
  expect(() => each.mappedGenerator(each.scalarBound - 21n, element, 3n)(11n)).toThrow('neutral element');
});
