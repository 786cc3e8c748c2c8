import { expect, it } from '@jest/globals';
import fc from 'fast-check';
import { share } from './sticky-assigner.js';

const upTo = (count: number) => [...Array(count).keys()];
const partitions = fc.integer({ min: 1, max: 48 }).map(upTo);

it('gives each partition to one member, evenly, whatever the members claim', () => {
  fc.assert(
    fc.property(partitions, fc.array(fc.array(fc.nat(50)), { minLength: 1, maxLength: 14 }), (all, claims) => {
      const shares = share(all, claims);
      const sizes = shares.map(({ length }) => length);
      expect(shares.flat().sort((a, b) => a - b)).toEqual(all);
      expect(Math.max(...sizes) - Math.min(...sizes)).toBeLessThanOrEqual(1);
    }),
  );
});

it('moves nothing among the members that stay, when one leaves or joins', () => {
  fc.assert(
    fc.property(partitions, fc.integer({ min: 2, max: 14 }), fc.nat(), (all, count, pick) => {
      const before = share(all, Array(count).fill([]));
      const staying = before.toSpliced(pick % count, 1);
      share(all, staying).forEach((now, i) => expect(now).toEqual(expect.arrayContaining(staying[i])));
      const joined = share(all, [...before, []]);
      before.forEach((had, i) => expect(had).toEqual(expect.arrayContaining(joined[i])));
    }),
  );
});
