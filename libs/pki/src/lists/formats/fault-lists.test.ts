import { describe, expect, it } from '@jest/globals';
import { der, encodeTlv } from '#pki';
import { encodeName } from '#specimens';
import { DEFECT_LIST_OID, DEVIATION_LIST_OID, parseFaults } from './fault-lists.js';

const name = encodeName({ C: 'UT', CN: 'Specimen CSCA' });
const keyId = Buffer.alloc(20, 7);
const bySerial = { type: 'issuer-serial', serialNumber: Buffer.of(5), issuer: { country: 'UT' } };
const text = (tag, value) => encodeTlv(tag, Buffer.from(value));
const read = (type, version, ...entries) =>
  parseFaults(type, der.sequence(der.integer(version), der.oid('2.16.840.1.101.3.4.2.1'), der.set(...entries)));

describe.each([
  ['implicit', (number, _, ...content) => encodeTlv((_ & 0x20) | 0x80 | number, ...content)],
  ['explicit', (number, tag, ...content) => encodeTlv(0xa0 | number, encodeTlv(tag, ...content))],
])('with %s tags', (_, tagged) => {
  const known = (arc, ...fields) => tagged(0, 0x30, der.oid(`${DEFECT_LIST_OID}.${arc}`), ...fields);
  const revoked = der.set(known('1.1', encodeTlv(0xa0, encodeTlv(0x0a, Buffer.of(4)))));

  it('reads a defect list of the second version', () => {
    const malformed = known(
      '2.1',
      encodeTlv(0xa0, der.set(der.integer(11), der.integer(12))),
      tagged(1, 0x0c, Buffer.from('Dates')),
    );
    const signer = der.sequence(name, der.integer(5));
    expect(read('defect-list', 1, der.sequence(signer, der.octets(keyId), der.set(malformed)))).toMatchObject({
      faults: [{ kind: 'data-group-malformed', dataGroups: [11, 12], description: 'Dates', signer: bySerial }],
      unreadable: [],
    });
  });

  it.each([
    ['issuer and serial number', tagged(0, 0x30, name, der.integer(5)), bySerial],
    ['key identifier', tagged(1, 0x04, keyId), { type: 'key-id', keyId }],
    ['digest', tagged(3, 0x04, keyId), { type: 'digest', hash: 'sha1', digest: keyId }],
  ])('reads one of the third, which names a signer by %s', (_, field, signer) => {
    const { faults } = read('defect-list', 2, der.sequence(der.sequence(field), revoked));
    expect(faults).toMatchObject([{ kind: 'signer-revoked', signer }]);
  });

  it.each([
    ['name', encodeTlv(0xa0, name)],
    ['key identifier', tagged(1, 0x30, encodeTlv(0x80, keyId))],
  ])("reports an entry that has only a CA's %s", (_, field) => {
    expect(read('defect-list', 2, der.sequence(der.sequence(field), revoked))).toEqual({
      faults: [],
      unreadable: [expect.stringContaining('names no document signer')],
    });
  });

  it('reads the documents of a deviation', () => {
    const documents = der.sequence(
      tagged(0, 0x13, Buffer.from('C<')),
      tagged(1, 0x30, name, der.integer(5)),
      tagged(4, 0x30, text(0x18, '20171001000000Z'), text(0x18, '20180201000000Z')),
      tagged(5, 0x31, text(0x13, 'X1')),
    );
    const descriptions = der.set(der.sequence(der.oid(`${DEVIATION_LIST_OID}.4`)));
    expect(read('deviation-list', 0, der.sequence(documents, descriptions)).faults).toMatchObject([
      { documentType: 'C', signer: bySerial, issued: { first: new Date('2017-10-01') }, documentNumbers: ['X1'] },
    ]);
  });
});

it.each([
  ['defect-list', 3],
  ['deviation-list', 1],
])('refuses a %s with the version field %d', (type, version) => {
  expect(() => read(type, version)).toThrow(/version field/);
});
