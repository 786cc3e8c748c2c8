import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { encodeTlv, fromHex, parseTlv } from '#pki';
import { createSpecimenPki, issuePassport } from '#specimens';
import { expectFormatErrorAtMost, mutationsOf } from '../../../../pki/src/testing/mutations.js';
import { LDS_FILES, MAX_LDS_FILE_BYTES, describeLdsFile, passportFilesFrom, recogniseLdsFile } from './index.js';

const pki = createSpecimenPki();
const { files } = issuePassport(pki, {
  pace: [{ variant: 'ECDH-CAM-AES-128' }],
  activeAuthentication: { key: { type: 'ec', curve: 'P-256' } },
  groups: [11, 12],
  dataGroups: { 13: encodeTlv(0x6d, Buffer.from('The issuer may put anything in here, even plain text')) },
});
const byName = {
  'EF.SOD': files.sod,
  'EF.COM': files.com,
  'EF.CardAccess': files.cardAccess,
  'EF.CardSecurity': files.cardSecurity,
  ...Object.fromEntries([...files.dataGroups].map(([number, file]) => [`DG${number}`, file])),
};
const named = (contents) => contents.map((bytes, index) => ({ name: `file${index}`, bytes: Buffer.from(bytes) }));
const pem = (bytes) => `-----BEGIN DATA-----\r\n${bytes.toString('base64')}\r\n-----END DATA-----\r\n`;

describe('passportFilesFrom', () => {
  it.each([
    ['binary', (bytes) => bytes],
    ['hex', (bytes) => bytes.toString('hex').replace(/../g, '$& ')],
    ['base64', (bytes) => `${bytes.toString('base64')}\n`],
    ['PEM in UTF-16', (bytes) => Buffer.from(`\ufeff${pem(bytes)}`, 'utf16le')],
  ])('sorts files that are %s', (_, encode) => {
    expect(passportFilesFrom(named(Object.values(byName).map(encode)))).toEqual(files);
  });

  it('ignores what is no part of a passport, even where it starts with the tag of a file', () => {
    const others = [
      ...['a note', 'w\n0123456789', 'passport dump', 'm', '`x`', '1', '', 'abc'],
      fromHex('61094F07A0000002471001'),
      fromHex('FFD8FFE000104A464946'),
      pki.csca.certificate,
      pki.masterList(),
    ];
    const ignored = [];
    expect(passportFilesFrom(named([...others, files.sod]), (name) => ignored.push(name)).dataGroups.size).toBe(0);
    expect(ignored).toHaveLength(others.length);
  });

  it('says why it ignores text that is damaged', () => {
    const causes = [];
    passportFilesFrom(named([files.sod, byName.DG11.toString('hex').slice(1)]), (_, cause) => causes.push(cause));
    expect(causes).toEqual(['the hex text has an odd number of digits']);
  });

  it('takes one file twice, and refuses two that differ', () => {
    const dg1 = byName.DG1;
    const other = Buffer.from(dg1).fill('X', 10, 11);
    expect(passportFilesFrom(named([files.sod, dg1, pem(dg1)])).dataGroups.get(1)).toEqual(dg1);
    expect(() => passportFilesFrom(named([files.sod, dg1, other]))).toThrow('file1 and file2 are both DG1, and differ');
  });

  it('refuses a dump without EF.SOD, and a file past the limit', () => {
    expect(() => passportFilesFrom(named([byName.DG1]))).toThrow('none of the files is EF.SOD');
    expect(() => passportFilesFrom(named([Buffer.alloc(MAX_LDS_FILE_BYTES + 1)]))).toThrow('limit of 4 MiB');
    expect(() => passportFilesFrom(named([pem(Buffer.alloc(3)).repeat(201)]))).toThrow('more than 200 objects');
  });

  it('reads base64 whose UTF-16 starts like another file', () => {
    const dg11 = encodeTlv(0x6b, encodeTlv(0x5c, Buffer.alloc(62)));
    const text = Buffer.from(dg11.toString('base64'), 'utf16le');
    expect([...passportFilesFrom(named([files.sod, text])).dataGroups]).toEqual([[11, dg11]]);
  });

  it('knows EF.SOD without its outer tag', () => {
    expect(recogniseLdsFile(parseTlv(files.sod).value)).toBe(LDS_FILES.sod);
  });
});

describe.each(Object.entries(byName))('%s', (name, file) => {
  it('is described under its name', () => {
    expect(describeLdsFile(file, pki.at)).toMatchObject({ type: name });
  });

  it('is not overlooked when its end is missing or wrong', () => {
    const damaged = name === 'DG13' ? Buffer.from(file).fill(0, 20) : file.subarray(0, -1);
    expect(recogniseLdsFile(damaged)?.name).toBe(name);
  });

  it('throws nothing but FormatError when damaged', () => {
    const describable = (mutated) => expectFormatErrorAtMost(() => JSON.stringify(describeLdsFile(mutated, pki.at)));
    fc.assert(fc.property(mutationsOf(file), describable), { numRuns: 60 });
  });
});
