import { expect, it } from '@jest/globals';
import { BoundedMap, RateLimit, Slots, networkOf } from './limits.js';

it('allows a minute at once, says how long to wait, and keeps names apart', () => {
  let now = 5;
  const limit = new RateLimit(3, () => now);
  expect(['a', 'a', 'a', 'a', 'a', 'b'].map((name) => limit.spend(name))).toEqual([0, 0, 0, 20, 20, 0]);
  now += 19_999;
  expect(limit.spend('a')).toBe(1);
  now += 1;
  expect([limit.spend('a'), limit.spend('a')]).toEqual([0, 20]);
  now += 3_600_000;
  expect([1, 2, 3, 4].map(() => limit.spend('a'))).toEqual([0, 0, 0, 20]);
});

it('forgets the name that was idle longest', () => {
  const map = new BoundedMap(2);
  ['a', 'b', 'a', 'c'].forEach((name) => map.set(name, true));
  expect([...map.keys()]).toEqual(['a', 'c']);
});

it('gives a slot again once it is back', () => {
  const slots = new Slots(1);
  const release = slots.take('a');
  expect([slots.take('a'), slots.take('b')]).toEqual([undefined, expect.any(Function)]);
  release();
  expect(slots.take('a')).toBeDefined();
});

it('counts an IPv6 host by its /64, and a mapped address as IPv4', () => {
  expect(networkOf('2001:db8::1')).toBe(networkOf('2001:db8::ffff:2'));
  expect(networkOf('2001:db8::1')).not.toBe(networkOf('2001:db8:0:1::1'));
  expect([networkOf('::ffff:192.0.2.1'), networkOf('x')]).toEqual(['192.0.2.1', 'unknown']);
});
