import { expect, it } from '@jest/globals';
import { label } from './format.js';

it('spells a code as words, with acronyms in capitals', () => {
  const codes = ['pin-blocked', 'no-crl', 'mapping_dateOfBirth', 'DG1'];
  expect(codes.map(label)).toEqual(['PIN blocked', 'No CRL', 'Mapping date of birth', 'DG1']);
});
