import { expect, it } from '@jest/globals';
import { splitByRetention } from '#protocols';
import { Auditor } from './auditor.js';

const log = { keys: { pseudonyms: (number) => (number ? [`of ${number}`] : []) } };
const pseudonym = (result) =>
  new Auditor(log, undefined, undefined, ['default']).pseudonymOf({ verdict: 'valid', profile: 'default', ...result })
    .pseudonym;

it('is made only for a profile that allows it', () => {
  const passport = { kind: 'passport', data: { mrz: { documentNumber: 'X1' } } };
  expect(pseudonym(passport)).toBe('of X1');
  expect(pseudonym({ ...passport, profile: 'tr-03135' })).toBeUndefined();
  expect(pseudonym({ ...passport, data: {} })).toBeUndefined();
});

it.each([
  [true, 'of D1'],
  [false, undefined],
])('of an mdoc whose number has IntentToRetain %s is %s', (retain, expected) => {
  const [docType, nameSpace] = ['org.iso.18013.5.1.mDL', 'org.iso.18013.5.1'];
  const data = { status: 0, documents: [{ docType, elements: { [nameSpace]: { document_number: 'D1' } } }] };
  const request = {
    name: 'test',
    documents: [{ docType, nameSpaces: { [nameSpace]: { document_number: { intentToRetain: retain } } } }],
  };
  expect(pseudonym({ kind: 'mdoc', data: splitByRetention(data, request).retained })).toBe(expected);
});
