import { setImmediate } from 'node:timers/promises';
import { expect, it } from '@jest/globals';
import { TrustStore } from '#pki';
import { examineFile } from './examine.js';

it('lets other work run between files that come together, also after one that is refused', async () => {
  const basis = { trust: new TrustStore({ anchors: [] }), at: new Date() };
  const [com, junk] = [Buffer.from('60145f0104303130375f36063034303030305c026175', 'hex'), Buffer.from('hello, world')];
  const order = [];
  const note = async (what) => {
    order.push(what);
    order.push(await setImmediate('other'));
  };
  await Promise.all(
    [com, junk, com].map((file) =>
      examineFile(file, basis).then(
        ({ type }) => note(type),
        () => note('refused'),
      ),
    ),
  );
  expect(order).toEqual(['EF.COM', 'other', 'refused', 'other', 'EF.COM', 'other']);
});
