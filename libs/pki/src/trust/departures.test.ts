// Document signers that depart from ICAO 9303-12: which are harmless, and which are not.
import { describe, expect, it } from '@jest/globals';
import { der, encodeTlv } from '../asn1/index.js';
import { anchor, authority, ext, extension, signer } from '../testing/builder.js';
import { chainOf, validate } from '../testing/validation.js';
import { MDL_DOCUMENT_SIGNER } from './index.js';

const csca = authority('C=UT,CN=CSCA');
const trust = { anchors: [anchor(csca), anchor(csca, 'iaca')] };
const ANY = '2.5.29.37.0';
const WRONG_PURPOSE = 'failed wrong-extended-key-usage';

function outcome(certificate, options) {
  const { chain, warnings } = validate(signer(csca, certificate), trust, options);
  return [chain.status, ...(chain.reason ? [chain.reason] : warnings.map(({ code }) => code))].join(' ');
}

describe('key usages', () => {
  const types = ext.documentTypes('P');

  it.each([
    ['nonRepudiation alone', { extensions: [ext.usage('nonRepudiation')] }, 'passed signer-off-profile'],
    ['any purpose', { more: [ext.purposes(ANY)] }, 'passed signer-off-profile'],
    ['a private purpose, and document types', { more: [ext.purposes('1.2.3'), types] }, 'passed signer-off-profile'],
    ['a private purpose alone', { more: [ext.purposes('1.2.3')] }, WRONG_PURPOSE],
    ['an empty list of purposes', { more: [ext.purposes()] }, WRONG_PURPOSE],
  ])('%s', (_, certificate, expected) => {
    expect(outcome(certificate)).toBe(expected);
  });

  it.each([
    ['master list', '2.23.136.1.1.3'],
    ['deviation list', '2.23.136.1.1.8'],
    ['visible seal', '2.23.136.1.1.11.1'],
    ['defect list', '0.4.0.127.0.7.3.11.2.1.2'],
    ['TLS server', '1.3.6.1.5.5.7.3.1'],
    ['TLS client', '1.3.6.1.5.5.7.3.2'],
    ['mDL', '1.0.18013.5.1.2'],
    ['health', '1.3.6.1.4.1.1847.2021.1.1'],
  ])('never pass a %s certificate, whatever else it has', (_, oid) => {
    const purposes = [[oid], [ANY, oid], ['2.23.136.1.1.1', oid]];
    expect(purposes.map((oids) => outcome({ more: [ext.purposes(...oids), types] }))).toEqual(
      Array(3).fill(WRONG_PURPOSE),
    );
  });
});

describe('the time of signing', () => {
  const period = ext.keyPeriod('2021-02-01', '2021-04-01');

  it.each([
    ['2021-01-01T23:59:59Z', 'failed signed-outside-key-usage-period'],
    ['2021-01-02T00:00:00Z', 'passed issued-outside-key-usage-period'],
    ['2021-02-01T00:00:00Z', 'passed'],
    ['2021-04-01T00:00:00Z', 'passed'],
    ['2021-04-01T00:00:01Z', 'passed issued-outside-key-usage-period'],
    ['2021-05-01T00:00:00Z', 'passed issued-outside-key-usage-period'],
    ['2021-05-01T00:00:01Z', 'failed signed-outside-key-usage-period'],
  ])('%s', (time, expected) => {
    expect(outcome({ more: [period] }, { signedAt: new Date(time) })).toBe(expected);
  });

  it('has no room for an mdoc', () => {
    const options = { profile: MDL_DOCUMENT_SIGNER, signedAt: new Date('2021-04-01T00:00:01Z') };
    expect(outcome({ more: [period, ext.purposes('1.0.18013.5.1.2')] }, options)).toBe(
      'failed signed-outside-key-usage-period',
    );
  });
});

describe('the document type list', () => {
  const code = (type) => encodeTlv(0x13, Buffer.from(type));
  const list = (...sets) => der.sequence(der.integer(0), ...sets.map((types) => der.set(...types.map(code))));

  it.each([
    ['with a set for each type', [extension('documentTypes', list(['P'], ['ID']))]],
    ['under its draft identifier, and critical', [extension('2.23.136.1.1.4', list(['P', 'ID']), true)]],
    ['under both identifiers', [ext.documentTypes('P', 'ID'), extension('2.23.136.1.1.4', list(['V']))]],
  ])('is read %s', (_, more) => {
    const party = signer(csca, { more });
    expect(['P', 'ID', 'V'].map((documentCode) => chainOf(party, trust, { documentCode }))).toEqual([
      'passed',
      'passed',
      'failed document-type-not-allowed',
    ]);
  });

  it('only warns when it is unreadable under its draft identifier', () => {
    expect(outcome({ more: [extension('2.23.136.1.1.4', der.null(), true)] })).toBe('passed malformed-extension');
  });
});
