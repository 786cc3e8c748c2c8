import { expect, it } from '@jest/globals';
import { isAmongIacas } from './iacas.js';

it.each([
  ['c=at,cn=\u00f6sterreich', true],
  ['C=AT, CN=O\u0308sterreich', true],
  ['C=AT, CN=Osterreich', false],
  ['ab:cd', true],
])('takes %s for the IACA: %s', (name, expected) => {
  expect(isAmongIacas({ subject: 'C=AT, CN=\u00d6sterreich', keyFingerprint: 'ABCD' }, [name])).toBe(expected);
});
