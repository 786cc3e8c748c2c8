import { expect, it } from '@jest/globals';
import { holdersOf } from './holder.js';

const MDL = 'org.iso.18013.5.1';
const licence = (elements) =>
  holdersOf({ kind: 'mdoc', data: { documents: [{ docType: `${MDL}.mDL`, elements }] } })[0];

it.each([
  ['1992-04-12', '12 Apr 1992'],
  ['1992-04', '1992-04'],
  ['1992-02-30', '1992-02-30'],
  ['1992-00-00', '1992-00-00'],
])('shows the date %s as %s', (dateOfBirth, shown) => {
  expect(holdersOf({ kind: 'eid', data: { dateOfBirth } })[0].fields).toEqual([['Date of birth', shown]]);
});

it("takes a licence's name from its standard namespace alone", () => {
  expect(licence({ other: { family_name: 'Else' }, [MDL]: { family_name: 'Own' } })).toMatchObject({
    name: 'Own',
    fields: [['Family name (other)', 'Else']],
  });
});

it('lets no character turn the text around it', () => {
  expect(licence({ [MDL]: { family_name: 'A\u202eB' } }).name).toBe('A\ufffdB');
});

it.each(['passport', 'mdoc', 'eid', 'signature-card'])('has nothing to show of a %s without data', (kind) => {
  expect(holdersOf({ kind, data: {} })).toEqual([]);
});
