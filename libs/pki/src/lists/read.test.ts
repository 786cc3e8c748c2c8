import { Readable } from 'node:stream';
import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { der, describeTrustObject, encodeTlv, readTrustFile, readTrustStream } from '#pki';
import { signCms } from '#specimens';
import { attempt } from '../attempt.js';
import { expectFormatErrorAtMost, mutationsOf } from '../testing/mutations.js';
import { LdifParser } from './formats/ldif.js';
import { MDL, authority, ldif, pem, state, vicalProvider, zip } from './testing/builders.js';

const pki = state();
const [csca, signer, crl, masterList] = [pki.csca.certificate, pki.signer.certificate, pki.crl(), pki.masterList()];
const iaca = authority('IACA', pki.at).certificate;
const vical = vicalProvider(pki.at).vical([{ certificate: iaca, docType: [MDL] }]);
const download = ldif(['ml', masterList], ['crl', crl], ['dsc', signer, 'nc-data']);
const bundle = der.sequence(
  der.oid('1.2.840.113549.1.7.2'),
  encodeTlv(
    0xa0,
    der.sequence(
      der.integer(1),
      der.set(),
      der.sequence(der.oid('1.2.840.113549.1.7.1')),
      encodeTlv(0xa0, csca, signer),
      der.set(),
    ),
  ),
);

const types = (input) => readTrustFile(Buffer.from(input)).objects.map(({ type }) => type);
const refusal = (code) => expect.objectContaining({ name: 'FormatError', code });

describe('readTrustFile', () => {
  it.each([
    ['a certificate with a line break after it', Buffer.concat([csca, Buffer.from('\r\n')]), ['certificate']],
    ['joined DER', Buffer.concat([csca, crl]), ['certificate', 'crl']],
    ['a PEM bundle', `text\n${pem(csca)}${pem(crl, 'X509 CRL')}`, ['certificate', 'crl']],
    ['a PKCS #7 bundle', bundle, ['certificate', 'certificate']],
    ['a master list in BER', pki.masterList({ indefiniteLengths: true }), ['master-list']],
    ['a master list in base64', masterList.toString('base64'), ['master-list']],
    ['a VICAL in hex', vical.toString('hex'), ['vical']],
    ['an LDIF', download, ['master-list', 'crl', 'certificate']],
    [
      'a ZIP file',
      zip({ 'a.bin': masterList, 'b/c': ldif(['crl', crl]), '__MACOSX/._a': 'x' }),
      ['master-list', 'crl'],
    ],
    ['other signed data', signCms(pki.signer, '2.23.136.1.1.1', der.sequence()), []],
    ['text that starts with the tag of a SEQUENCE', '0 is a digit.', []],
  ])('recognises %s', (_, input, expected) => {
    expect(types(input)).toEqual(expected);
  });

  it.each([
    ['a master list', masterList],
    ['a CRL', crl],
    ['a VICAL', vical],
    ['a ZIP file', zip({ list: masterList })],
    ['PEM', Buffer.from(pem(csca))],
  ])('refuses %s that is cut short', (_, bytes) => {
    expect(() => readTrustFile(bytes.subarray(0, -40))).toThrow(refusal('truncated'));
  });

  const notACertificate = der.sequence(
    der.sequence(der.octets(Buffer.alloc(200))),
    der.sequence(),
    der.bits(Buffer.of(1)),
  );

  it.each([
    ['a master list', pki.masterList({ cscas: [csca, notACertificate] })],
    ['a VICAL', vicalProvider(pki.at).vical([{ certificate: iaca }, { certificate: iaca, docType: [MDL] }])],
    ['an LDIF', ldif(['dsc', notACertificate], ['dsc', signer])],
    ['a PEM bundle', pem(notACertificate) + pem(csca)],
    ['a ZIP file', zip({ bad: csca.subarray(0, 200), good: csca })],
    ['a ZIP file with another inside', zip({ inner: zip({ signer }), good: csca })],
  ])('reports one unreadable entry of %s, and keeps the rest', (_, input) => {
    const { certificates, problems } = describeTrustObject(Buffer.from(input));
    expect([certificates.length, problems.length]).toEqual([1, 1]);
  });

  it('answers damaged files with a FormatError at most', () => {
    const files = [masterList, vical, download, zip({ masterList }), bundle].map(mutationsOf);
    fc.assert(
      fc.property(fc.oneof(...files), (bytes) => expectFormatErrorAtMost(() => describeTrustObject(bytes))),
      { numRuns: 150 },
    );
  });
});

describe('a ZIP bomb', () => {
  function declaring(size) {
    const archive = zip({ zeros: Buffer.alloc(2 ** 20) });
    archive.writeUInt32LE(size, archive.indexOf('PK\x01\x02') + 24);
    return archive;
  }

  it('is refused for the size that it declares', () => {
    expect(() => readTrustFile(declaring(2 ** 30))).toThrow(refusal('too-large'));
  });

  it.each([0, 100])('is not inflated past a declared size of %i', (size) => {
    expect(readTrustFile(declaring(size)).problems).toMatchObject([{ where: 'zeros', code: 'unreadable' }]);
  });
});

describe('an LDIF', () => {
  const text = download.toString();
  const saved = {
    'as it is': download,
    'with CRLF': Buffer.from(text.replaceAll('\n', '\r\n')),
    'with CR': Buffer.from(text.replaceAll('\n', '\r')),
    'in UTF-16': Buffer.from(`\ufeff${text}`, 'utf16le'),
    'with a BOM and comments': Buffer.from(`\ufeff# one\n  two\n${text}# end`),
    'without blank lines or a last line break': Buffer.from(text.replaceAll('\n\n', '\n').trimEnd()),
    'with spaces at line ends': Buffer.from(text.replace(/([^:\n])\n(?! [^\n]*,)/g, '$1 \n')),
    'with attributes in upper case': Buffer.from(text.replace(/^[\w;]+:/gm, (name) => name.toUpperCase())),
  };

  it.each(Object.entries(saved))('reads the same %s, wherever its chunks end', (_, bytes) => {
    expect(types(bytes)).toHaveLength(3);
    for (const size of [1, 2, 77, 4096]) {
      const parser = new LdifParser();
      const chunks = Array.from({ length: Math.ceil(bytes.length / size) }, (_, i) =>
        bytes.subarray(i * size, (i + 1) * size),
      );
      const entries = [...chunks.flatMap((chunk) => parser.push(chunk)), ...parser.end()];
      expect(entries.map(({ payloads, conformant }) => [payloads[0].toString('hex'), conformant])).toEqual([
        [masterList.toString('hex'), true],
        [crl.toString('hex'), true],
        [signer.toString('hex'), false],
      ]);
    }
  });

  it('is refused wherever it is cut before the end of its last payload', () => {
    const short = ldif(['crl', crl]);
    const outcomes = new Set();
    for (let end = short.lastIndexOf('dn: ') + 1; end < short.lastIndexOf('\nobjectClass') - 3; end++) {
      outcomes.add(attempt(() => readTrustFile(short.subarray(0, end))).code);
    }
    expect([...outcomes]).toEqual(['truncated']);
  });

  it('reads the same from a stream', async () => {
    const long = ldif(...Array(40).fill(['dsc', signer]));
    const { container, objects } = await readTrustStream(
      Readable.from(
        long
          .toString()
          .split(/(?=dn)/)
          .map((part) => Buffer.from(part)),
      ),
    );
    expect([container, objects.length]).toEqual(['ldif', 40]);
    expect(objects.map(({ where }) => where)).toEqual(readTrustFile(long).objects.map(({ where }) => where));
  });

  it('is refused as soon as an entry is too large', () => {
    const parser = new LdifParser();
    const chunk = Buffer.alloc(2 ** 20, 'A');
    expect(() => Array.from({ length: 33 }, () => parser.push(chunk))).toThrow(refusal('too-large'));
  });
});

it('describes a list, and says when its signature is bad', () => {
  expect(describeTrustObject(masterList)).toMatchObject({
    type: 'master-list',
    signature: 'valid',
    certificates: [{ country: 'UT' }],
  });
  expect(describeTrustObject(pki.masterList({ fault: 'signature' })).signature).toBe('invalid');
  expect(describeTrustObject(vical)).toMatchObject({ issueId: 5, certificates: [{ docTypes: [MDL] }] });
  expect(describeTrustObject(download)).toMatchObject({ type: 'ldif', nonConformant: 1, crls: [{}], lists: [{}] });
  expect(describeTrustObject(Buffer.from('Dear reader.'))).toBeUndefined();
});
